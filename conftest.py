"""The environment of the kernels that nbval starts."""

import os

os.environ.pop("MPLBACKEND", None)  # it would keep the figures out of the notebooks

# Matplotlib warns while it builds its font cache, or if it has no home to keep it in, and nbval would count that as
# output. Imported here, it settles both once, and hands its folder to the kernels through MPLCONFIGDIR.
import matplotlib.font_manager  # noqa: F401
