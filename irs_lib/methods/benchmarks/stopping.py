"""The stopping rule of the converged benchmarks: go on until the max-min SINR stops rising."""

import numpy as np

from irs_lib.model.channels import Channels
from irs_lib.model.max_min import max_min_sinr

__all__: list[str] = []

LEAST_GAIN = 1e-3  # a share of the SINR, and so at most 0.0014 bit/s/Hz
# Most runs stop after about ten rounds. Without a direct link they can need a few hundred.
UNTIL_CONVERGED = {"patience": 5, "rounds": 1000}


class StoppingRule:
    """Says to stop once the last `patience` rounds have together raised the best SINR by at most `LEAST_GAIN` of it.

    One round says too little, because a round may lose what the next ones win back. With no `patience`, it never stops.
    """

    def __init__(self, draw: Channels, patience: int | None) -> None:
        self.draw = draw
        self.patience = patience
        self.best_sinrs: list[float] = []  # the best so far, after each round

    def is_met(self, reflection: np.ndarray) -> bool:
        """Record the phases `[N]` of one more round, and say whether to stop."""
        if self.patience is None:
            return False
        sinr = float(max_min_sinr(self.draw.effective(reflection))[0])
        self.best_sinrs.append(max([sinr, *self.best_sinrs[-1:]]))
        if len(self.best_sinrs) <= self.patience:
            return False
        return self.best_sinrs[-1] <= self.best_sinrs[-1 - self.patience] * (1 + LEAST_GAIN)
