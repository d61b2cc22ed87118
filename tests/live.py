"""A live kernel, driven cell by cell as JupyterLab would, and the checks that a notebook's cells can run again."""

import ast
import re
from contextlib import contextmanager
from itertools import pairwise
from typing import NamedTuple

import nbformat
from jupyter_client.manager import start_new_kernel

from irs_lib.book import cells, runner
from irs_lib.book.inputs import RESERVED_NAMES
from irs_lib.book.kernels import FORGET


class Result(NamedTuple):
    text: str
    warned: str
    error: str


class Exercise(NamedTuple):
    starter: str
    answer: str


class Kernel:
    def __init__(self, client):
        self.client = client

    def attempt(self, source):
        """What the cell printed or displayed as text, what it wrote to stderr, and its error."""
        text, warned, error = [], [], []

        def keep(message):
            content = message["content"]
            if message["msg_type"] == "stream":
                (text if content["name"] == "stdout" else warned).append(content["text"])
            elif message["msg_type"] == "error":
                error.append(f"{content['ename']}: {content['evalue']}")
            elif message["msg_type"] == "update_display_data":  # progress, which does not stay
                return
            elif "data" in content and "application/vnd.jupyter.widget-view+json" not in content["data"]:
                text.append(content["data"].get("text/plain", ""))

        self.client.execute_interactive(source, output_hook=keep, timeout=900, stop_on_error=False)
        return Result("".join(text), "".join(warned), "".join(error))

    def run(self, *sources):
        """Run cells that must succeed, and return the last one's result."""
        for source in sources:
            result = self.attempt(source)
            assert not result.error, f"{result.error}\nin the cell\n{source}"
        return result

    def value(self, expression):
        return ast.literal_eval(self.run(f"print(repr({expression}))").text)

    def start_afresh(self, folder):
        self.run(f"import os; os.chdir({str(folder)!r})")
        self.client.execute_interactive(FORGET, silent=True, timeout=300)


@contextmanager
def live_kernel():
    manager, client = start_new_kernel(kernel_name="python3", extra_arguments=["--log-level=CRITICAL"])
    try:
        kernel = Kernel(client)
        # Tracebacks and pictures take most of the time, and these tests read neither.
        kernel.run("%xmode Minimal", "%matplotlib inline", "%config InlineBackend.figure_formats = set()")
        kernel.run("from matplotlib.figure import Figure; Figure.savefig = lambda *_, **__: None")
        yield kernel
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


def cells_of(number, kind="code"):
    return [cell for cell in nbformat.read(*runner.notebooks([number]), 4).cells if cell.cell_type == kind]


def tags_of(cell):
    return cell.metadata.get("tags", [])


def exercises_of(number):
    """The source of each starter cell, with the code of the folded answer that follows it."""
    every_cell = nbformat.read(*runner.notebooks([number]), 4).cells
    exercises = []
    for starter, fold in pairwise(every_cell):
        if "exercise" in tags_of(starter):
            assert "answer" in tags_of(fold), f"no answer follows this cell:\n{starter.source}"
            (answer,) = re.findall(r"(?ms)^```python\n(.*?)^```", fold.source)
            exercises.append(Exercise(starter.source, answer))
    return exercises


def answers_of(number):
    return [exercise.answer for exercise in exercises_of(number)]


def parameters_assigned_later(number):
    later = [cell.source for cell in cells_of(number)[1:]] + answers_of(number)
    return set(cells.assigned_in(later)) & {*RESERVED_NAMES, *cells.shipped_defaults(number)}


def differences_on_rerun(kernel, number, attempts=()):
    """Run All, a reader's `attempts`, the answers, and then every other cell in reverse.

    Lists the cells that then print something else, times aside.
    """
    first = [(cell, kernel.run(cell.source)) for cell in cells_of(number)]
    for attempt in attempts:
        kernel.attempt(attempt)
    for answer in answers_of(number):
        assert kernel.run(answer).text, f"this answer prints nothing:\n{answer}"
    differences = []
    for cell, before in reversed(first):
        if "exercise" in tags_of(cell):
            continue
        after = kernel.attempt(cell.source)
        shows_times = "nbval-ignore-output" in tags_of(cell)
        if after.error or (after != before and not shows_times):
            differences.append((cell.source, before, after))
    return differences


def sources(number):
    return [cell.source for cell in cells_of(number)]


def edited(cell, **values):
    for name, value in values.items():
        cell, count = re.subn(rf"(?ms)^{name}: (\w+) = (\[.*?\]|\S+)", rf"{name}: \1 = {value!r}", cell)
        assert count == 1
    return cell
