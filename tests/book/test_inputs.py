"""What a notebook makes of its parameters: typed, injected, edited in place, or read from a set-up."""

import errno
import math
from dataclasses import fields, replace
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import yaml
from helpers import CELL, injected

import irs_lib as irs
from irs_lib.book import cells, paths, setups
from irs_lib.book.notebook import Run
from irs_lib.book.parameters import read_parameters

GUO = irs.load_setup("guo2020")


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [
        *(("powers_dbm", typed, [-20, 10]) for typed in ["[-20,10]", "-20, 10", "−20 10", "(-20, 1e1)", [-20, "1e1"]]),
        ("powers_dbm", 30, [30]),
        *(("powers_dbm", typed, [0, 10, 20, 30]) for typed in ["0:10:30", "[0 : 10 : 35]", ["0:10:20", 30]]),
        ("powers_dbm", "0.3:-0.1:0", [0.3, 0.2, 0.1, 0]),
        ("powers_dbm", "'0,10'", [0, 10]),  # Windows' cmd keeps single quotes
        ("iteration_counts", "1:3", [1, 2, 3]),
        *(("element_counts", typed, [20, 40]) for typed in ["20:20:40", "[020, 040]"]),
        ("element_counts", 4096, [4096]),
        *(("direct_loss_db", typed, math.inf) for typed in ["inf", "Inf", ".inf", math.inf]),
        ("direct_loss_db", "[0, inf]", (0, math.inf)),
        *(("irs_ue_distance_m", typed, 5.0) for typed in [5, "5", np.int64(5)]),
        ("irs_ue_distance_m", [5], (5,)),
        *(("irs_ue_rician_factor", typed, None) for typed in [None, "None", "null"]),
        *(("phase_bits", typed, 0) for typed in [0, None, "inf"]),
        ("correlated", "yes", True),
        ("element_counts", "[20,]", [20]),
        *(("methods", typed, ["no-irs", "sdr"]) for typed in ["no-irs,sdr", "[no-irs, sdr]", "['no-irs', \"sdr\"]"]),
        ("trials", 1e3, 1000),
        ("trials", "1e3", 1000),
        ("bandwidth_hz", "1e7", 1e7),
        ("use_stored", "false", False),
        ("use_stored", "True", True),
        ("out_dir", 2024, "2024"),
        ("out_dir", 20261220, "20261220"),
        ("path", "my data, final.mat", ["my data, final.mat"]),
        ("path", "[a b.mat, 'c.mat']", ["a b.mat", "c.mat"]),
    ],
)
def test_parameters_are_understood_as_papermill_delivers_them(name, typed, meant):
    namespace = {name: typed}
    read_parameters(namespace)
    assert namespace[name] == meant
    assert type(namespace[name]) is type(meant)


@pytest.mark.parametrize(
    ("name", "typed"),
    [
        ("trials", 0), ("trials", 2.5), ("trials", True), ("trials", "many"), ("num_elements", -4), ("seed", -1),
        ("powers_dbm", "[]"), ("powers_dbm", "1,,2"), ("powers_dbm", "nan"), ("powers_dbm", [0, 0]),
        ("power_dbm", [1, 2]),
        ("element_counts", {"a": 1}), ("use_stored", "maybe"), ("jobs", 0), ("methods", "sdp"), ("save_as", "csv"),
        ("powers_dbm", "30:10:0"), ("powers_dbm", "0:0:1"), ("powers_dbm", "0:1e-9:1"), ("phase_bits", -1),
        ("direct_loss_db", True), ("direct_loss_db", "0,-1"), ("rician_factor", None), ("num_iterations", 0),
        ("out_dir", yaml.safe_load("1.10")), ("bs_position_m", "1"), ("user_positions_m", "[[1, 2], [3]]"),
        ("element_counts", yaml.safe_load("20:20:40")),
    ],
)  # fmt: skip
def test_other_parameters_get_a_message_with_their_name(name, typed):
    with pytest.raises(ValueError, match=name.removesuffix("s")):
        read_parameters({name: typed})


def test_the_defaults_print_nothing_and_only_a_change_of_results_brings_the_notice(start, capsys):
    run = start(CELL)
    assert (run.scenario, run.setup, run.changed) == (irs.Scenario(num_elements=32), "", {})
    assert (run.title("Rate"), capsys.readouterr().out) == ("Rate", "")
    assert start(CELL, injected(out_dir="there", trials="2e2")).changed == {"out_dir": "there", "trials": 200}
    assert capsys.readouterr().out == "Changed:  out_dir=there\n"
    for sources in [(CELL, injected(powers_dbm=[16, 32])), (CELL.replace("[0]", "[16, 32]"),)]:
        assert start(*sources).changed == {"powers_dbm": [16, 32]}
        shown = capsys.readouterr().out
        assert "powers_dbm=[16, 32]" in shown
        assert "written for the defaults" in shown


def test_a_kernel_without_history_still_knows_the_defaults(start, capsys):
    run = Run({"In": [""], **cells.literals(CELL)}, notebook="99")
    assert (run.setup, run.changed, capsys.readouterr().out) == ("", {}, "")
    assert Run({**cells.literals(CELL), "trials": 3}, notebook="99").changed == {"trials": 3}
    with pytest.raises(ValueError, match="unknown notebook '98'"):
        Run(cells.literals(CELL), notebook="98")


def test_a_second_run_sees_neither_the_readers_variables_nor_old_mistakes(start):
    with pytest.raises(ValueError, match=r"unknown parameter 'trails'\. Did you mean 'trials'"):
        start(CELL, injected(trails=3))
    assert start(injected(trials=3)).changed == {"trials": 3}
    run = start("path = direct = object()\nmethods = 3", CELL)
    assert (run.scenario, run.changed) == (irs.Scenario(num_elements=32), {})
    assert start.namespace["methods"] == 3


def test_a_parameter_that_would_do_nothing_is_refused_or_named(start, capsys):
    with pytest.raises(ValueError, match="Did you mean 'powers_dbm'"):
        start(CELL, injected(power_dbm=3))
    with pytest.raises(ValueError, match="Did you mean 'powers_dbm'"):
        start(CELL + "power_dbm = 3")
    assert start(CELL, "power_dbm = 3").changed == {}
    assert "does not use power_dbm" in capsys.readouterr().err


@pytest.mark.parametrize("typed", ["20:20:40", "-20:10:40", "-20:7:40", "-20:40"])
def test_a_range_that_yaml_has_made_a_number_is_refused_with_the_remedy(start, typed):
    with pytest.raises(ValueError, match=f'needs quotes: write "{typed}"'):
        start(CELL, injected(**yaml.safe_load(f"powers_dbm: {typed}")))


@pytest.mark.parametrize(("typed", "warned"), [("10:20", True), ("-10:30", True), ("[620]", False), ("30", False)])
def test_a_number_that_may_have_been_a_range_brings_a_warning(start, capsys, typed, warned):
    start(CELL, injected(**yaml.safe_load(f"powers_dbm: {typed}")))
    assert (f'needs quotes: write "{typed}"' in capsys.readouterr().err) == warned


@pytest.mark.parametrize(
    "sources",
    [
        (CELL, injected(**yaml.safe_load((paths.SETUPS / "guo2020.yaml").read_text()) | {"num_users": 2})),
        (CELL, injected(setup="guo2020", num_users=2)),
        (CELL.replace('""', '"guo2020"') + "num_users = 2",),
    ],
    ids=["papermill -f", "irs reproduce", "JupyterLab"],
)
def test_a_set_up_reaches_a_notebook_that_declares_none_of_it(start, sources):
    run = start(*sources)
    assert run.scenario == replace(GUO, num_users=2)
    assert run.title("Rate") == "Rate (guo2020, K = 2)"
    assert start.namespace["powers_dbm"] == run.study("fig2").axes["power_dbm"] == [-5, 0, 5, 10, 15]
    assert (start.namespace["num_elements"], run.study("fig3").axes["power_dbm"]) == (100, [5])


def test_the_words_follow_the_values_and_not_the_name(start):
    Path("lab$1.yaml").write_text("num_antennas: 2\nrician_factor: .inf")
    Path("paper.yaml").write_text("num_antennas: 2")
    run = start(CELL, injected(setup="lab$1.yaml", num_elements=9))
    assert (run.setup, run.title("Rate", across="num_elements")) == ("lab$1, N = 9", "Rate (lab1)")
    run = start(CELL, injected(setup="paper.yaml"))
    assert (run.title("Rate"), run.title("Rate: M = 2, K = 4")) == ("Rate (M = 2)", "Rate: M = 2, K = 4")
    assert start(CELL, injected(setup="guo2020", num_antennas=8)).setup == "guo2020, M = 8"
    far = irs.Scenario(2, 3, 2, irs_ue_distance_m=[5, 20], bs_ue_exponent=3, correlated=True)
    assert setups.describe(far) == "M = 2, N = 3, K = 2, irs_ue_distance_m = [5, 20] and 2 more changes"

    run = start("del num_antennas", CELL, injected(setup="paper.yaml"))
    run.how = {"jobs": 1}
    run.results("other", irs.Study(replace(GUO, num_elements=3), "no-irs", 1, num_elements=[1]))
    assert irs.load_results("runs/data/other.csv")[1]["settings"]["setup"] == "guo2020"


def test_the_shipped_set_ups_are_what_they_say():
    assert irs.load_setup("paper") == irs.Scenario()
    assert set(setups.read_setup("paper")) == {field.name for field in fields(irs.Scenario)}
    loss_db = {link: -10 * math.log10(gain) for link, gain in replace(GUO, user_spread_m=0).path_gains.items()}
    expected = [35.6 + 22 * math.log10(200), 35.6 + 22 * math.log10(30), 32.6 + 36.7 * math.log10(math.hypot(200, 30))]
    assert [*loss_db.values(), GUO.noise_dbm] == pytest.approx([*expected, -117.4473], abs=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_set_up_reads_the_same_as_editors_save_it(tmp_path, encoding, newline):
    text = "# café\nnum_users:\t2\nbandwidth_hz: 1e6\ndirect_loss_db:\n  - 0\n  - .inf\ntrials: 5\n"
    (tmp_path / "mine.yaml").write_text(text, encoding, newline=newline)
    assert irs.load_setup(tmp_path / "mine.yaml") == irs.Scenario(
        num_users=2, bandwidth_hz=1e6, direct_loss_db=[0, math.inf]
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"seed: 1\nnum_user: 2", r"line 2: unknown parameter 'num_user'\. Did you mean 'num_users'"),
        (b"num_users: 2\nnum_users: 3", "line 2: num_users is given twice"),
        (b"element_counts: [020, 040]", "020, which YAML reads as octal"),
        (b"direct_loss_db: 32,6", "decimal point"),
        (b"irs_ue_rician_factor: {a: 1}", "a value or a flat list"),
        (b"num_users = 2", "expected lines such as"),
        (b"", "expected lines such as"),
        (b"powers_dbm: [1, 2", "line 1"),
        (b"out_dir: caf\xe9", "save the file as UTF-8"),
        ("num_users: 2".encode("utf-16-le"), "UTF-16 without a byte-order mark"),
    ],
)
def test_a_doubtful_set_up_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "mine.yaml").write_bytes(content)
    with pytest.raises(ValueError, match=rf"(?s)mine\.yaml.*{message}"):
        irs.load_setup(tmp_path / "mine.yaml")


def test_a_full_disk_while_saving_a_figure_says_so(start, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    run = start(CELL)
    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(OSError, match=r"(?s)(?=.*rate\.png).*No space left"):
        run.show(plt.Figure((1, 1)), "rate")
    assert not list(Path("runs/figures").iterdir())


@pytest.mark.parametrize("methods", ["mine.py:mine", "[vote, 'mine.py:mine']", "vote mine.py:mine", "\n  - ./mine.py"])
def test_a_set_up_that_names_a_file_of_code_is_refused_without_running_it(start, methods):
    Path("mine.py").write_text("open('ran', 'w').close()\ndef mine(H, G, D, rng): ...")
    Path("theirs.yaml").write_text(f"methods: {methods}")
    for read in (lambda: irs.load_setup("theirs.yaml"), lambda: start(CELL, injected(setup="theirs.yaml"))):
        with pytest.raises(ValueError, match="line 1: a set-up cannot name a file of code"):
            read()
    assert not Path("ran").exists()


def test_the_path_of_a_method_may_hold_spaces(start):
    Path("my work.py").write_text("def mine(H, G, D, rng): ...")
    values = {"methods": "converged, my work.py:mine"}
    read_parameters(values)
    assert values["methods"][-3:] == ["sdr-converged", "path-following-converged", "my work.py:mine"]


@pytest.mark.parametrize(
    ("suffix", "mark"), [("svg", b"<svg"), ("jpg", b"JFIF"), ("jpeg", b"JFIF"), ("tiff", b"II*"), ("eps", b"%!PS")]
)
def test_a_figure_is_saved_in_any_format(start, suffix, mark):
    start(CELL).save(plt.Figure((1, 1)), "rate", [suffix])
    assert mark in Path(f"runs/figures/rate.{suffix}").read_bytes()
