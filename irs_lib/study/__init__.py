"""Many solves on common draws, from the sweep to its statistics. Imports `methods` and `files`."""
