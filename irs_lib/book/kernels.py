"""The Jupyter kernel in which the `irs` command runs notebooks."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from irs_lib.model.progress import progress_style

__all__: list[str] = []

FORGET = "import matplotlib.pyplot as plt; plt.close('all'); get_ipython().reset()"


@contextmanager
def new_kernel() -> Iterator[AsyncKernelManager]:
    """A kernel that papermill starts when it first needs it."""
    os.environ["JUPYTER_PREFER_ENV_PATH"] = "1"  # this environment's kernel, not a user-wide one of the same name
    os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")  # an old ipykernel would warn of its debugger
    os.environ.pop("MPLBACKEND", None)  # it would keep the figures out of the notebook
    import matplotlib.font_manager  # noqa: F401  (it settles Matplotlib's cache, whose warnings would become outputs)

    kernel = AsyncKernelManager(kernel_name="python3")
    style_was_chosen = "IRS_PROGRESS" in os.environ
    os.environ["IRS_PROGRESS"] = progress_style()  # a kernel cannot see whether its output ends in a terminal
    try:
        yield kernel
    finally:
        if not style_was_chosen:
            del os.environ["IRS_PROGRESS"]
        if kernel.has_kernel:
            run_sync(kernel.shutdown_kernel)()


def forget(kernel: AsyncKernelManager) -> None:
    """Clear the last notebook's variables, figures and history, if the kernel has started."""
    if not kernel.has_kernel:
        return
    client = kernel.blocking_client()
    client.start_channels(iopub=False, stdin=False, hb=False, control=False)
    try:
        client.execute(FORGET, silent=True, reply=True, timeout=300)
    finally:
        client.stop_channels()
