"""Random numbers that depend on the seed, the draw and their purpose, and on nothing else."""

from enum import IntEnum

import numpy as np

__all__ = ["Stream", "complex_normal", "generator"]


class Stream(IntEnum):
    """What the numbers are for. Changing a value changes every stored result."""

    FADING = 0
    PHASES = 1
    PRECODER = 2
    SEARCH = 3
    ANGLES = 4
    ESTIMATE = 5
    DIRECT_ANGLES = 6


def generator(seed: int, trial: int, stream: Stream) -> np.random.Generator:
    """The generator of one stream on one draw."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(trial), int(stream))))


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """CN(0, 1) samples. Asking for more rows leaves the first rows as they were."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] * np.sqrt(0.5)
