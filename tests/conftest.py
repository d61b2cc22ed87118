import math
import re

import pytest
from helpers import CELL
from live import live_kernel

from irs_lib.book import cells
from irs_lib.book.notebook import Run
from irs_lib.book.watch import WATCH
from irs_lib.study.case import Case


@pytest.fixture
def computed(monkeypatch):
    """The (method, draw) pairs that serial sweeps have computed."""
    log, compute = [], Case.compute

    def logged(case, draws):
        log.extend((case.method.name, draw) for draw in draws)
        return compute(case, draws)

    monkeypatch.setattr(Case, "compute", logged)
    return log


@pytest.fixture
def start(tmp_path, monkeypatch):
    """One namespace: runs some cells and then `Run`, for the notebook whose parameters cell ran last."""
    monkeypatch.chdir(tmp_path)
    recorded = cells.recorded() | {"99_ours": cells.literals(CELL)}
    monkeypatch.setattr(cells, "recorded", lambda: recorded)
    namespace = {"_ih": [""], "Run": Run, "inf": math.inf}

    def run_cell(source):
        namespace["_ih"].append(source)
        if WATCH in namespace:  # as IPython does
            namespace[WATCH].before_cell(cells.parsed(source))
        exec(source, namespace)

    def run_cells(*sources):
        for source in sources:
            run_cell(source)
        number = re.findall(r"# Parameters of notebook (\d+)", "".join(namespace["_ih"]))[-1]
        run_cell(f"run = Run(globals(), notebook={number!r})")
        return namespace["run"]

    run_cells.namespace = namespace
    return run_cells


@pytest.fixture(scope="module")
def shared_kernel():
    with live_kernel() as kernel:
        yield kernel


@pytest.fixture
def kernel(shared_kernel, tmp_path):
    shared_kernel.start_afresh(tmp_path)
    return shared_kernel
