import math

import pytest
from helpers import CELL

from irs_lib.book import cells
from irs_lib.book.notebook import Run
from irs_lib.study.cell import Cell


@pytest.fixture
def computed(monkeypatch):
    """The (method, draw) pairs that serial sweeps have computed."""
    log, compute = [], Cell.compute

    def logged(cell, draws):
        log.extend((cell.method.name, draw) for draw in draws)
        return compute(cell, draws)

    monkeypatch.setattr(Cell, "compute", logged)
    return log


@pytest.fixture
def start(tmp_path, monkeypatch):
    """One kernel: runs some cells and then the one with `Run(globals())`. `CELL` holds the shipped defaults."""
    monkeypatch.chdir(tmp_path)
    recorded = cells.recorded() | {"ours": cells.assignments(CELL)}
    monkeypatch.setattr(cells, "recorded", lambda: recorded)
    namespace = {"In": [""], "Run": Run, "inf": math.inf}

    def run_cells(*sources):
        for source in [*sources, "run = Run(globals())"]:
            namespace["In"].append(source)
            exec(source, namespace)
        return namespace["run"]

    run_cells.namespace = namespace
    return run_cells
