"""Ways to choose the phases. Imports `optimum` and `model`."""
