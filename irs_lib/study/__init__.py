"""Sweeps, files, statistics and plots. Imports `methods` and `model`."""
