"""How high the SINR can go: its gradient, the ascent and the bounds. Imports `model`."""
