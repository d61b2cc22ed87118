"""Channels and solutions in MAT and NumPy files."""

from irs_lib.files.load import load_channels, load_solution
from irs_lib.files.save import save_channels, save_solution

__all__ = ["load_channels", "load_solution", "save_channels", "save_solution"]
