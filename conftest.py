"""The environment of the kernels that nbval starts, and the worker that runs them."""

import os

import pytest

os.environ.pop("MPLBACKEND", None)  # it would keep the figures out of the notebooks

# Matplotlib warns while it builds its font cache, or if it has no home to keep it in, and nbval would count that as
# output. Imported here, it settles both once, and hands its folder to the kernels through MPLCONFIGDIR.
import matplotlib.font_manager  # noqa: F401


@pytest.hookimpl(tryfirst=True)  # xdist reads the groups in the same hook
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Give all notebooks to one worker: cells must run in order, and kernels that start together can clash on ports."""
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.xdist_group("notebooks"))
        if item.path.name.startswith("15_"):  # it computes the benchmarks' convergence on every run
            item.add_marker(pytest.mark.long)
