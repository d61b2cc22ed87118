"""What every method is given, and what it hands back."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from irs_lib.model.channels import Channels
from irs_lib.model.randomness import Stream, generator


@dataclass(frozen=True)
class Problem:
    """The one positional argument of a method.

    Attributes:
        channels: T draws, normalised so that the power and the noise both equal 1.
        seed: the seed of the method's own randomness; see `generators`.
        phase_bits: the resolution of the phases, or `None` for continuous ones.
    """

    channels: Channels
    seed: int = 0
    phase_bits: int | None = None

    def generators(self, stream: Stream = Stream.SEARCH) -> list[np.random.Generator]:
        """One generator a draw, each a function of the seed and the draw's number alone."""
        return [generator(self.seed, trial, stream) for trial in self.channels.trial_ids]

    def continuous(self) -> "Problem":
        """The same problem without the phase grid."""
        return replace(self, phase_bits=None)


class Design(NamedTuple):
    """A method's answer: phases `[T, N]`, failed inner solves `[T]`, and any history. Bare phases will also do."""

    reflection: np.ndarray
    failed_solves: np.ndarray | None = None
    history: tuple = ()
