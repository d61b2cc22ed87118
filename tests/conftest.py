import pytest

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
