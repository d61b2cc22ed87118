"""The curves that the notebooks take from the catalogue."""

import irs_lib as irs
from irs_lib.book import catalogue


def test_the_iterations_reach_algorithm_1_and_the_textbook_benchmarks_only():
    curves = catalogue.curves(["textbook", "converged"], irs.Scenario(), num_iterations=2)
    options = {curve.name: curve.all_options() for curve in curves}
    assert options["allocation-mrt"]["iterations"] == 2
    assert options["sdr-textbook"]["rounds"] == 2
    assert options["path-following-textbook"]["rounds"] == 2
    assert options["sdr-converged"]["rounds"] > 5


def test_a_function_in_a_file_is_an_eighth_curve(tmp_path):
    (tmp_path / "mine.py").write_text("def mine(H, G, D, rng):\n    return G[:, 0] / abs(G[:, 0])\n")
    curves = catalogue.curves(["textbook", f"{tmp_path / 'mine.py'}:mine"], irs.Scenario(), num_iterations=2)
    assert len(curves) == 8
    assert curves[-1].name == "mine"
