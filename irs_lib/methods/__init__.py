"""Ways to choose the phases, and the bound on all of them. Imports `model`."""
