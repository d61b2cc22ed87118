"""What a design is judged by: the paper's min-rate, a weighted sum rate, or the least power for a target SINR."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from irs_lib.model import rates
from irs_lib.model.checks import as_list, check_distinct, real_number

__all__ = ["MIN_RATE", "LeastPower", "MinRate", "Objective", "SumRate"]

MAX_TARGET_DB = 100


@dataclass(frozen=True)
class MinRate:
    """The paper's objective, Eq. (4): the rate of the worst user."""

    column: ClassVar[str] = "min_rate"

    def score(self, sinr: np.ndarray) -> np.ndarray:
        """min_k log₂(1 + γ_k) in bit/s/Hz, `[..., K]` to `[...]`."""
        return rates.min_rate(sinr)


@dataclass(frozen=True)
class SumRate:
    """The weighted sum rate, Σ_k w_k log₂(1 + γ_k).

    Attributes:
        weights: one w_k ≥ 0 for each user, not all zero. By default each is 1.
    """

    weights: Any = None
    column: ClassVar[str] = "sum_rate"

    def __post_init__(self) -> None:
        if self.weights is None:
            return
        if isinstance(self.weights, dict | set):
            raise ValueError(f"weights must be a list in the order of the users, got {self.weights!r}")
        weights = tuple(real_number("each of the weights", weight, least=0) for weight in as_list(self.weights))
        if not any(weights):
            raise ValueError(f"at least one of the weights must be above zero, got {self.weights!r}")
        object.__setattr__(self, "weights", weights)

    def weights_for(self, num_users: int) -> np.ndarray:
        """The weights as an array, `[K]`."""
        if self.weights is None:
            return np.ones(num_users)
        if len(self.weights) != num_users:
            raise ValueError(f"weights must hold one number for each of the {num_users} users, got {self.weights}")
        return np.array(self.weights)

    def score(self, sinr: np.ndarray) -> np.ndarray:
        """The weighted sum in bit/s/Hz, `[..., K]` to `[...]`."""
        return (rates.rate(sinr) * self.weights_for(sinr.shape[-1])).sum(-1)


@dataclass(frozen=True)
class LeastPower:
    """The least transmit power at which every user reaches a target SINR.

    Attributes:
        sinr_db: the target, or a list of targets, which a sweep takes as an axis.
    """

    sinr_db: Any
    column: ClassVar[str] = "least_power_dbm"

    def __post_init__(self) -> None:
        targets = [real_number("sinr_db", target, -MAX_TARGET_DB, MAX_TARGET_DB) for target in as_list(self.sinr_db)]
        check_distinct("sinr_db", targets)
        object.__setattr__(self, "sinr_db", tuple(targets))


Objective = MinRate | SumRate | LeastPower
MIN_RATE = MinRate()
