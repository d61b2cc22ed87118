"""The `irs` command."""

import argparse
import logging
import sys
from collections.abc import Sequence

from irs_lib.book import runner
from irs_lib.book.parameters import READERS


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `irs reproduce` or `irs paper`, and return the exit code."""
    parser = argparse.ArgumentParser(prog="irs", description="Reproduce Cho and Choi's IRS element allocation.")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, trials, summary in [
        ("reproduce", 20, "run every notebook on freshly computed draws"),
        ("paper", 200, "compute the full study, and rewrite this clone's data, figures and notebook outputs"),
    ]:
        command = commands.add_parser(name, help=summary, description=summary)
        command.add_argument("--trials", default=trials, metavar="N", help="draws a point (default: %(default)s)")
        command.add_argument("--jobs", default=-1, metavar="N", help="local workers (default: -1, one a core)")
        command.add_argument("--scheduler", default="", metavar="ADDRESS", help="a Dask scheduler to run the sweeps on")
        if name == "reproduce":
            command.add_argument("--out", default="runs", metavar="DIR", help="output folder (default: %(default)s)")
    options = parser.parse_args(arguments)
    try:
        trials, jobs = READERS["trials"]("--trials", options.trials), READERS["jobs"]("--jobs", options.jobs)
        if options.command == "paper":
            runner.paper(trials, jobs, options.scheduler)
            print("data/, figures/ and notebooks/ now hold the full study.")
        else:
            runner.reproduce(options.out, trials, jobs, options.scheduler)
            print(f"Figures, data and executed notebooks are in {options.out}.")
    except (ValueError, OSError, RuntimeError) as error:
        print(f"irs: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        logging.disable()  # or the abandoned kernel's traceback would bury the message
        print("irs: interrupted. Finished draws are saved, and the same command resumes.", file=sys.stderr)
        return 130
    return 0
