"""The `irs` command."""

import argparse
import logging
import os
import re
import sys
from collections.abc import Sequence
from typing import Any

from irs_lib.book import runner, setups
from irs_lib.book.parameters import READERS, WHERE_LISTED
from irs_lib.methods.user_file import names_code_file
from irs_lib.model.checks import one_of

__all__ = ["main"]

FLAGS = {"trials": "--trials", "jobs": "--jobs", "scheduler": "--scheduler", "out_dir": "--out", "setup": "--setup"}
DEFAULT_TRIALS = {"reproduce": 20, "paper": 200}
RUN_SETTINGS = ("use_stored", "checkpoint")  # the runner would override a set-up's


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `irs reproduce` or `irs paper`, and return the exit code."""
    if arguments is None:
        arguments = sys.argv[1:]
    # A leading space keeps argparse from taking the list -20,0 for a flag.
    words = [re.sub(r"^-(?=[\d.]\S*[,:e])", " -", word) for word in arguments]
    options = _parser().parse_args(words)
    try:
        parameters = _parameters(options)
        trials = parameters.pop("trials", DEFAULT_TRIALS[options.command])
        jobs = parameters.pop("jobs", -1)
        scheduler = parameters.pop("scheduler", "")
        if options.command == "paper":
            runner.paper(trials, jobs, scheduler, options.reuse)
            print("data/, figures/ and notebooks/ now hold the full study.")
        else:
            out_dir = parameters.pop("out_dir", "runs")
            for name, value in parameters.items():
                print(f"{name} = {setups.spelled(value)}")
            runner.reproduce(out_dir, trials, jobs, scheduler, False, options.numbers, parameters)
            print(f"Figures, data and executed notebooks are in {out_dir}.")
    except (ValueError, OSError, RuntimeError) as error:
        print(f"irs: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        logging.disable()  # or the abandoned kernel's traceback would bury the message
        print("irs: interrupted. Finished draws are saved, and the same command resumes.", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="irs", description="Reproduce Cho and Choi's IRS element allocation.")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in [
        ("reproduce", "run the notebooks on freshly computed draws"),
        ("paper", "compute the full study, and rewrite this clone's data, figures and notebook outputs"),
    ]:
        command = commands.add_parser(name, help=summary, description=summary)
        command.add_argument("--trials", metavar="N", help=f"draws a point (default: {DEFAULT_TRIALS[name]})")
        command.add_argument("--jobs", metavar="N", help="local workers (default: -1, one a core)")
        command.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to run the sweeps on")
    add = commands.choices["reproduce"].add_argument
    add("numbers", nargs="*", metavar="NUMBER", help="notebooks to run, such as 06 07 for Figs. 2 and 3 (default: all)")
    add("--out", dest="out_dir", metavar="DIR", help="output folder (default: runs)")
    add("--setup", metavar="NAME", help=f"{', '.join(setups.shipped())} or a papermill parameter file")
    add("-p", nargs=2, action="append", metavar=("NAME", "VALUE"), help="a notebook parameter; it overrides the set-up")
    commands.choices["paper"].add_argument("--reuse", action="store_true", help="compute only what data/ lacks")
    return parser


def _parameters(options: argparse.Namespace) -> dict[str, Any]:
    """The flags and every -p, checked, with paths made absolute so that the executed notebooks run anywhere."""
    typed = [(name, flag, getattr(options, name, None)) for name, flag in FLAGS.items()]
    typed += [(name, name, value) for name, value in getattr(options, "p", None) or []]
    parameters = {}
    for name, spelling, value in typed:
        if value is None:
            continue
        if one_of("parameter", name, READERS, WHERE_LISTED) in parameters:
            raise ValueError(f"{name} is given twice")
        parameters[name] = READERS[name](spelling, value)

    if setup := parameters.get("setup"):
        from_file = setups.read_setup(setup)
        for name in (*FLAGS, *RUN_SETTINGS):
            if from_file.get(name):
                parameters.setdefault(name, from_file[name])
        if setup not in setups.shipped():
            parameters["setup"] = _absolute(setup)
    if parameters.get("checkpoint"):
        parameters["checkpoint"] = _absolute(parameters["checkpoint"])
    if "path" in parameters:
        parameters["path"] = [_absolute(path) for path in parameters["path"]]
    if "methods" in parameters:
        parameters["methods"] = [_absolute(each) if names_code_file(each) else each for each in parameters["methods"]]
    return {name: list(value) if isinstance(value, tuple) else value for name, value in parameters.items()}


def _absolute(path: str) -> str:
    return os.path.abspath(os.path.expanduser(path))
