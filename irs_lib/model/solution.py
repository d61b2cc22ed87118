"""What a method returns, and how it is scored."""

from dataclasses import dataclass, replace

import numpy as np

from irs_lib.model import rates
from irs_lib.model.channels import Channels

__all__ = ["Solution"]


@dataclass(frozen=True, eq=False)
class Solution:
    """Phases and precoders for T draws, and what they achieve.

    Attributes:
        method: the name of the method.
        power_dbm: the transmit power P.
        noise_dbm: the total noise power σ²B.
        reflection: φ, `[T, N]`, of modulus 1 (all zero for "no-irs").
        precoder: W, `[T, M, K]`, whose squared Frobenius norm is the power in watts. A method's own W may use less.
        sinr: Eq. (3) evaluated on the two arrays above, `[T, K]`.
        failed_solves: the inner solves that failed on each draw, `[T]`. The method kept its last good point.
        history: with `history=True`, Algorithm 1's iterations. It is not saved to files.
    """

    method: str
    power_dbm: float
    noise_dbm: float
    reflection: np.ndarray
    precoder: np.ndarray
    sinr: np.ndarray
    failed_solves: np.ndarray
    history: tuple = ()

    @property
    def min_rate(self) -> np.ndarray:
        """Eq. (4) in bit/s/Hz, `[T]`."""
        return rates.min_rate(self.sinr)

    @property
    def rates(self) -> np.ndarray:
        """Each user's rate in bit/s/Hz, `[T, K]`."""
        return rates.rate(self.sinr)

    @property
    def sum_rate(self) -> np.ndarray:
        """The plain sum of `rates`, `[T]`. With weights, use ``objective.score(solution.sinr)``."""
        return self.rates.sum(-1)

    def scored_on(self, channels: Channels) -> "Solution":
        """The same phases and precoders used on other channels, such as the truth behind an estimate."""
        trials, num_antennas, num_users = self.precoder.shape
        expected = (trials, num_antennas, self.reflection.shape[1], num_users)
        if (*channels.bs_irs.shape, channels.num_users) != expected:
            raise ValueError(f"channels must have this solution's sizes (T, M, N, K) = {expected}, got {channels}")
        noise_w = rates.dbm_to_watts(self.noise_dbm)
        return replace(self, sinr=rates.sinr(channels.effective(self.reflection), self.precoder, noise_w))
