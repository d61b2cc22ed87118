"""The names that three constants of `optimum.ascent` had in release 1.2."""

from irs_lib.optimum import ascent

__all__ = ["CUT", "FLOOR", "LAST_GAIN"]

CUT = ascent.BACKTRACKING
FLOOR = ascent.DAMPING
LAST_GAIN = ascent.LAST_STEP_FACTOR
