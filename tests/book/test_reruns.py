"""What a rerun may not lose or misread: set-ups, edits in JupyterLab, borrowed studies and checkpoints."""

import json
import math
import os
import re
from pathlib import Path

import matplotlib.pyplot as plt
import papermill.translators
import pytest
import yaml
from helpers import CELL, injected

import irs_lib as irs
from irs_lib import cli
from irs_lib.book import catalogue, cells, runner
from irs_lib.book.inputs import STUDY_PARAMETERS, accepted
from irs_lib.book.parameters import read_parameters

GUO = irs.load_setup("guo2020")
PLACES = {"bs_position_m": (0, 0, 25), "irs_position_m": (50, 10, 5), "user_positions_m": (60, 0, 1.5)}


def shipped_cell(number):
    cells_of = json.loads(runner.notebooks([number])[0].read_bytes())["cells"]
    return next("".join(cell["source"]) for cell in cells_of if "parameters" in cell["metadata"].get("tags", []))


def set_up(text):
    Path("mine.yaml").write_text(text)
    return "mine.yaml"


@pytest.mark.parametrize("bandwidth", ["", "bandwidth_hz: 180000"])
def test_a_set_ups_total_noise_is_honoured(start, bandwidth):
    setup = set_up(f"noise_dbm: -80\n{bandwidth}")
    for scenario in (irs.load_setup(setup), start(shipped_cell("06"), injected(setup=setup)).scenario):
        assert scenario.noise_dbm == pytest.approx(-80)


def test_the_noise_that_was_stated_last_wins_and_two_at_once_are_refused(start):
    assert start(CELL, injected(setup="guo2020", noise_dbm=-80)).scenario.noise_dbm == pytest.approx(-80)
    density = injected(setup=set_up("noise_dbm: -80"), noise_density_dbm_per_hz=-170)
    assert start("del noise_dbm", CELL, density).scenario.noise_dbm == -100
    run = start("del noise_density_dbm_per_hz, num_elements", shipped_cell("11"), injected(setup="guo2020"))
    assert run.scenario == GUO  # its own −104 dBm was not given
    with pytest.raises(ValueError, match="noise_dbm has no value"):
        irs.load_setup(set_up("noise_dbm:"))
    with pytest.raises(ValueError, match="state different noise powers"):
        irs.load_setup(set_up("noise_dbm: -80\nnoise_density_dbm_per_hz: -174"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("phase_bits: 1\nmethods: vote", "does not use phase_bits, methods"),
        ("power_dbm: 10", "does not use power_dbm"),
        ("noise_dbm: -80\nbandwidth_hz: 1e6", "bandwidth_hz has no effect on the noise"),
        ("elements_per_row: 4", "elements_per_row has no effect without line of sight"),
        ("bs_position_m: 0 0\nirs_position_m: 9 0\nuser_positions_m: 9 2\nirs_plane: xz", "irs_plane has no effect"),
        ("power_dbm: 10\npowers_dbm: [10]\nelements_per_row: 4\ncorrelated: true", ""),
    ],
)
def test_whatever_a_run_does_not_use_is_said(start, capsys, text, said):
    start(CELL, injected(setup=set_up(text)))
    shown = capsys.readouterr()
    assert said in shown.err
    assert bool(said) == bool(shown.err)
    assert "phase_bits" not in shown.out  # not among the values that changed


def test_null_in_a_set_up_is_no_value_and_not_a_name(start):
    run = start(CELL, injected(setup=set_up("out_dir: null\nnoise_dbm: ~\nuser_box_m:")))
    assert (run.out_dir, run.scenario.noise_dbm) == (Path("runs"), -104)
    assert start(CELL, injected(setup=set_up("out_dir: 'null'"))).out_dir == Path("null")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        *((typed, (60, 0, 1.5)) for typed in ["60,0,1.5", "(60, 0, 1.5)", "[60 0 1.5]", [60, "0", 1.5]]),
        *((typed, ((60, 0, 0), (70, -5, 0))) for typed in ["[[60, 0], [70, -5]]", "60 0; 70 −5", [[60, 0], (70, -5)]]),
        ("None", None),
    ],
)
def test_points_are_read_as_they_are_typed(typed, meant):
    values = {"user_positions_m": typed}
    read_parameters(values)
    assert values["user_positions_m"] == meant


@pytest.mark.parametrize(
    "typed", ["[(60, 0), (70, 5)]", "[60 0; 70 5]", "[60, 0; 70, 5]", "[(60,0),(70,5)]", "60 0; 70 5"]
)
def test_a_set_up_takes_points_as_the_command_does(start, typed):
    text = f"bs_position_m: (0, 0)\nirs_position_m: [50 10]\nuser_positions_m: {typed}\nnum_users: 2"
    expected = irs.Scenario(
        num_users=2, bs_position_m=(0, 0), irs_position_m=(50, 10), user_positions_m=[(60, 0), (70, 5)]
    )
    assert irs.load_setup(set_up(text)) == expected
    assert start(shipped_cell("06"), injected(**yaml.safe_load(text))).scenario == expected  # papermill -f


def test_a_set_up_gives_positions_in_place_of_distances(start):
    text = (
        "bs_position_m: [0, 0, 25]\nirs_position_m: [50, 10, 5]\nuser_positions_m: [[60, 0], [70, 5]]\nnum_users: 2\n"
    )
    expected = irs.Scenario(num_users=2, **PLACES | {"user_positions_m": [(60, 0), (70, 5)]}, user_box_m=(20, 10))
    assert start(shipped_cell("06"), injected(setup=set_up(f"{text}user_box_m: [20, 10]"))).scenario == expected
    run = start(shipped_cell("06"), injected(setup="guo2020", **PLACES))
    assert run.scenario.distances_m["bs_irs"] == math.hypot(50, 10, 20)
    assert run.setup.startswith("guo2020, bs_position_m = [0, 0, 25]")  # and no distance, which would be wrong
    with pytest.raises(ValueError, match="leave out bs_irs_distance_m"):
        irs.load_setup(set_up(f"{text}bs_irs_distance_m: 100"))


@pytest.mark.parametrize("number", ["00", "14"])
def test_a_notebook_that_borrows_a_study_gets_its_parameters(start, monkeypatch, number):
    notebooks = {}
    setup = set_up("power_dbm: 30\nphase_bits: 1\nnum_iterations: 1")
    monkeypatch.setattr(runner, "execute", lambda path, _, given, kernel: notebooks.update({path: given}))
    flags = f"{number} --setup {setup} -p power_dbm 0 -p element_counts 4,8 -p powers_dbm 1,2 -p methods textbook"
    assert cli.main(["reproduce", *flags.split()]) == 0
    ((path, given),) = notebooks.items()
    takes = accepted(cells.declared(path))
    run = start(shipped_cell(number), injected(**{name: value for name, value in given.items() if name in takes}))
    assert run.study("fig3").axes == {"power_dbm": [0], "num_elements": [4, 8], "phase_bits": [1]}
    assert run.study("fig2").axes == {"power_dbm": [1, 2], "phase_bits": [1]}
    options = [each.all_options() for each in run.study("fig3").methods[2:]]
    assert [each.get("iterations") or each["rounds"] for each in options] == [1] * 5


@pytest.mark.parametrize("borrower", ["00_start_here", "14_judging_the_claims"])
def test_a_borrower_declares_the_owners_defaults(borrower):
    own = cells.recorded()[borrower]
    for study in ("fig2", "fig3"):
        wanted = {name: value for name, value in catalogue.defaults(study).items() if name in STUDY_PARAMETERS}
        if borrower.startswith("00"):  # it draws one reading
            wanted["methods"] = ["textbook"]
        assert wanted.items() <= own.items()


def test_an_edit_that_has_not_reached_the_results_stops_the_figure(start, capsys):
    run = start(CELL)
    start.namespace["powers_dbm"].append(20)
    uses = [lambda: run.show(plt.Figure(), "fig2"), lambda: run.title("Fig. 2"), lambda: run.study("fig2")]
    uses += [lambda: run.say("So."), lambda: run.compare("φ", ours=1, library=1), lambda: run.write("a.txt", "")]
    for use in uses:
        with pytest.raises(RuntimeError, match=r"powers_dbm changed .* Run Selected Cell and All Below"):
            use()
    assert start().study("fig2").axes["power_dbm"] == [0, 20]
    assert "Run every cell below" in capsys.readouterr().err


def test_an_added_line_is_used_or_refused(start):
    run = start(shipped_cell("04").replace("[-20, 0, 30]", "[5]") + "\nrician_factor = 3")
    assert (run.scenario.rician_factor, run.study("metrics").axes["power_dbm"]) == (3, [5])
    for line in ["num_user = 2", "phase_bits = 1", "K = 2"]:
        with pytest.raises(ValueError, match=f"unknown parameter '{line.split()[0]}'"):
            start(f"{shipped_cell('04')}\n{line}")
    start.namespace["_ih"].append(CELL.replace("32", "3 2"))
    with pytest.raises(ValueError, match="syntax error in line 3"):
        start()


def test_a_parameter_retyped_without_its_annotation_keeps_the_set_up(start):
    start(shipped_cell("06"))
    edited = shipped_cell("06").replace('out_dir: str = "runs"', 'out_dir = "mine"').replace('""', '"guo2020"', 1)
    run = start(edited)
    assert (run.scenario, run.out_dir) == (GUO, Path("mine"))
    assert start(edited, 'out_dir: str = "other"').scenario == GUO


def test_what_a_set_up_gave_is_not_taken_for_the_readers_choice(start):
    assert start(shipped_cell("06"), 'setup = "guo2020"').scenario == GUO
    assert start('setup = ""').scenario == irs.Scenario()
    assert start('setup = "guo2020"').scenario == GUO
    assert start('setup = ""\nnum_antennas = 4').scenario == irs.Scenario(num_antennas=4)  # as many as the set-up had


def test_a_default_that_the_reader_typed_overrides_the_set_up(start):
    with_set_up = shipped_cell("03").replace('""', '"guo2020"', 1)
    assert start(f"{with_set_up}\nrician_factor = 0").scenario.rician_factor == 0
    with pytest.raises(ValueError, match=r"no longer in the parameters cell\. Run `del rician_factor`"):
        start(with_set_up)
    assert start("del rician_factor").scenario == GUO
    assert start(with_set_up, "num_antennas = 8").scenario.num_antennas == 8


def test_a_comment_above_the_parameters_does_not_hide_a_slip(start):
    with pytest.raises(ValueError, match="Did you mean 'trials'"):
        start(f"# my run\n{CELL}trails = 3")


def test_an_edited_set_up_is_read_again(start):
    set_up("noise_dbm: -80\nnum_users: 2")
    start(shipped_cell("06").replace('""', '"mine.yaml"', 1))
    set_up("noise_dbm: -90\nnum_users: 3")
    assert start().scenario == irs.Scenario(num_users=3, noise_density_dbm_per_hz=-160)


def test_a_date_is_taken_as_a_folder_and_printed(start, capsys):
    assert start(CELL, injected(out_dir=20261220)).out_dir == Path("20261220")
    assert "Output goes to the folder 20261220." in capsys.readouterr().err


def test_a_teaching_check_stops_any_run_unless_it_names_an_excuse(start, capsys):
    for changes in [{}, {"trials": 20, "num_antennas": 1}]:
        run = start(CELL, injected(**changes))
        with pytest.raises(AssertionError):
            run.compare("φ", ours=[1], library=[2])
    run.compare("φ", ours=[1], library=[2], excuse="The gains tie.")
    assert "φ: the two sides differ in this run. The gains tie." in capsys.readouterr().err


def test_the_command_names_the_files_that_an_earlier_run_left(tmp_path, monkeypatch, capsys):
    def execute(*_):
        (tmp_path / "figures").mkdir(exist_ok=True)
        (tmp_path / "figures/fig2.pdf").touch()

    monkeypatch.setattr(runner, "execute", execute)
    assert cli.main(["reproduce", "06", "--out", str(tmp_path)]) == 0
    assert "earlier" not in capsys.readouterr().out
    os.utime(tmp_path / "figures/fig2.pdf", (0, 0))
    (tmp_path / "figures/fig2_readings.pdf").touch()
    assert cli.main(["reproduce", "06", "--out", str(tmp_path), "-p", "num_users", "2"]) == 0
    assert re.findall(r"figures/\w+", capsys.readouterr().out) == ["figures/fig2_readings"]


@pytest.mark.parametrize(
    ("typed", "added"),
    [
        ("textbook", ["sdr-textbook", "path-following-textbook"]),
        ("eased,vote", ["sdr-eased", "path-following-eased", "vote"]),
        ("plain,warm", ["sdr", "path-following", "sdr-warm", "path-following-warm"]),
    ],
)
def test_a_readings_name_stands_for_the_papers_seven_curves(typed, added):
    values = {"methods": typed}
    read_parameters(values)
    in_python = [each.name for each in irs.Study(irs.Scenario(), typed.split(",")).methods]
    assert values["methods"] == in_python == [*irs.PAPER_METHODS[:5], *added]
    with pytest.raises(ValueError, match="Did you mean 'textbook'"):
        read_parameters({"methods": "textbok"})


def test_a_finished_run_leaves_the_checkpoint_of_an_interrupted_one(tmp_path, monkeypatch, computed):
    study, checkpoint, interrupt = irs.Study(irs.Scenario(2, 2, 2), "random", 3), tmp_path / "checkpoint.sqlite", [True]

    def execute(notebook, _, given, kernel):
        if notebook.name.startswith("06"):
            study.run(1, checkpoint=given["checkpoint"], progress=False)
            if interrupt and interrupt.pop():
                raise KeyboardInterrupt

    monkeypatch.setattr(runner, "execute", execute)
    commands = ["06", "02", "06 --trials 2", "06 --jobs 1"]
    outcomes = [
        (cli.main(["reproduce", "--out", str(tmp_path), *each.split()]), checkpoint.exists()) for each in commands
    ]
    assert outcomes == [(130, True), (0, True), (0, True), (0, False)]
    assert (len(computed), list(tmp_path.iterdir())) == (3, [])

    study.run(1, checkpoint=checkpoint, progress=False)  # as an earlier release leaves one, with no word of its owner
    assert (cli.main(["reproduce", "02", "--out", str(tmp_path)]), checkpoint.exists()) == (0, True)


def test_infinity_and_points_reach_papermill_as_json(start):
    given = runner._as_json([math.inf, ((60.0, 0.0), (70.0, 5.0))])
    loss_db, points = json.loads(json.dumps(given, allow_nan=False))
    run = start(CELL, injected(**PLACES | {"user_positions_m": points}, direct_loss_db=loss_db, num_users=2))
    assert (run.scenario.direct_loss_db, run.scenario.user_positions_m) == (math.inf, ((60, 0, 0), (70, 5, 0)))


def test_plain_papermill_is_told_how_to_pass_infinity(start, capsys):
    cell = papermill.translators.PythonTranslator.codify({"direct_loss_db": math.inf})
    assert start(CELL, cell).scenario.direct_loss_db == math.inf
    assert "Pass it with -r" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("fields", "smallest", "kept"),
    [({}, 1, True), ({"num_antennas": 3}, 9, False), *(({"direct_loss_db": math.inf}, n, n == 4) for n in (3, 4))],
)
def test_zero_forcing_is_left_out_wherever_it_is_undefined(fields, smallest, kept):
    study = catalogue.default_study("fig3", irs.Scenario(**fields), 1, 0, element_counts=[20, smallest])
    assert ("allocation-zf" in [each.name for each in study.methods]) == kept
