"""What every method is given, and what it hands back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from irs_lib.model.channels import Channels
from irs_lib.model.objectives import MIN_RATE, LeastPower, MinRate, SumRate
from irs_lib.model.randomness import Stream, generator

__all__ = ["Design", "Problem"]

FACTS = ("phase_bits", "objective", "sinr_db", "estimation_nmse")  # what a function may ask for by name


@dataclass(frozen=True)
class Problem:
    """The one positional argument of a method that solves a whole batch.

    Attributes:
        channels: T draws, normalised so that the power and the noise both equal 1.
        seed: the seed of the method's own randomness; see `generators`.
        phase_bits: the resolution of the phases, or `None` for continuous ones.
        objective: what the answer will be scored by. A method is free to ignore it. In a search for the least power
            it is the min-rate, since each step of that search is at one power.
        sinr_db: the target of a search for the least power, or else `None`.
        estimation_nmse: the error in `channels`, as in `estimate`. It is 0 if they are exact.
    """

    channels: Channels
    seed: int = 0
    phase_bits: int | None = None
    objective: MinRate | SumRate = MIN_RATE
    sinr_db: float | None = None
    estimation_nmse: float = 0.0
    # A copy made by `replace` has no recorder, so the work on a related problem stays out of a convergence curve.
    recorder: Callable[..., None] | None = field(default=None, init=False, repr=False, compare=False)

    def generators(self, stream: Stream = Stream.SEARCH) -> list[np.random.Generator]:
        """One generator a draw, each a function of the seed and the draw's number alone."""
        return [generator(self.seed, trial, stream) for trial in self.channels.trial_ids]

    def facts(self) -> dict[str, Any]:
        """What a function gets for an argument of each of these names. With a target, `objective` is a `LeastPower`."""
        facts = {name: getattr(self, name) for name in FACTS}
        if self.sinr_db is not None:
            facts["objective"] = LeastPower(self.sinr_db)
        return facts

    def continuous(self) -> "Problem":
        """The same problem without the phase grid."""
        return replace(self, phase_bits=None)

    def recorded_by(self, recorder: Callable[..., None]) -> "Problem":
        """The same problem, whose `record` passes its arguments to `recorder`."""
        problem = replace(self)
        object.__setattr__(problem, "recorder", recorder)
        return problem

    def record(
        self,
        reflection: np.ndarray,
        precoder: np.ndarray | None = None,
        *,
        draws: np.ndarray | None = None,
        if_better: bool = False,
    ) -> None:
        """Add a point to the curves of `irs.convergence`: first the start, then one after each iteration.

        In `solve` and in a sweep this does nothing.

        Args:
            reflection: φ, `[T, N]`, or one row for each entry of `draws`.
            precoder: the method's own W for those phases, if it has one.
            draws: the index of each row's draw in `channels`. A draw that is listed twice advances by two iterations.
            if_better: the method keeps its best point, so this one counts only where it beats the one before.
        """
        if self.recorder:
            draws = np.arange(len(self.channels)) if draws is None else np.asarray(draws)
            self.recorder(Design(reflection, precoder=precoder), draws, if_better)


class _DesignTuple(NamedTuple):
    reflection: np.ndarray
    failed_solves: np.ndarray | None = None
    history: tuple = ()


class Design(_DesignTuple):
    """A method's answer. Bare phases will also do.

    Attributes:
        reflection: φ, `[T, N]`.
        failed_solves: the number of inner solves that failed on each draw, `[T]`.
        history: anything that the method wants to hand on to `Solution.history`.
        precoder: the method's own W, `[T, M, K]`, with a norm of at most 1 on each draw. It is scored as it stands.
            Without it, the phases get the best precoder for the objective.
    """

    precoder: np.ndarray | None = None  # no part of the tuple, since programs unpack a Design into three names

    def __new__(
        cls,
        reflection: np.ndarray,
        failed_solves: np.ndarray | None = None,
        history: tuple = (),
        precoder: np.ndarray | None = None,
    ) -> Self:
        design = super().__new__(cls, reflection, failed_solves, history)
        design.precoder = precoder
        return design

    def _replace(self, **changes: Any) -> Self:
        fields: dict[str, Any] = self._asdict() | {"precoder": self.precoder}
        return type(self)(**fields | changes)
