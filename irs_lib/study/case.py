"""One method at one setting: the unit that a sweep computes, stores and resumes."""

import math
import time
import warnings
from dataclasses import dataclass, replace

import numpy as np

from irs_lib.methods.fairness import handicaps
from irs_lib.methods.least_power import returns_precoder, solve_least_power
from irs_lib.methods.method import NO_WORK, Method
from irs_lib.methods.problem import Problem
from irs_lib.methods.solve import FailedSolveWarning, as_solution
from irs_lib.model.arrays import single_blas_thread
from irs_lib.model.cautions import EmptyDrawsWarning
from irs_lib.model.channels import Channels
from irs_lib.model.checks import MAX_PHASE_BITS, entries_a_draw, real_number, whole_number
from irs_lib.model.estimation import estimate
from irs_lib.model.objectives import MIN_RATE, LeastPower, Objective, SumRate
from irs_lib.model.scenario import Scenario
from irs_lib.released import retired_names
from irs_lib.study.curves import Bound
from irs_lib.study.grid import SCENARIO_FIELDS, GridPoint, is_option
from irs_lib.study.interrupts import never_swallowing_ctrl_c

__all__: list[str] = []

# A draw has three outcomes: its score under the objective, its failed inner solves, and the seconds that it took.
SCORE, FAILED_SOLVES, SECONDS = range(3)
NUM_OUTCOMES = 3

MAX_REPEATS = 9  # a timed solve is repeated up to this many times,
ENOUGH_TIMING_S = 0.05  # or until the repeats have taken this long together
LONG_SOLVE_S = 3.0  # beside a solve this long, the time for imports does not matter

CaughtWarning = tuple[str, type[Warning]]  # its message and its category


@dataclass(frozen=True)
class Case:
    """Everything that a draw's result depends on, other than the draw's number.

    Under `LeastPower`, the objective holds one target, and `power_dbm` is not used.
    """

    source: Scenario | Channels
    method: Method | Bound
    seed: int
    timed: bool
    noise_dbm: float
    power_dbm: float = 30.0
    phase_bits: int | None = None
    estimation_nmse: float = 0.0
    objective: Objective = MIN_RATE

    @classmethod
    def at(
        cls,
        source: Scenario | Channels,
        method: Method | Bound,
        point: GridPoint,
        seed: int,
        timed: bool,
        objective: Objective = MIN_RATE,
    ) -> "Case":
        """The case at one point of a sweep."""
        has_target = isinstance(objective, LeastPower)
        if has_target:
            objective = LeastPower(point["sinr_db"])
        options = {name: value for name, value in point.items() if is_option(name, has_target)}

        changed_fields = {name: value for name, value in point.items() if name in SCENARIO_FIELDS}
        if changed_fields:
            source = replace(source, **changed_fields)

        noise_dbm = point.get("noise_dbm", source.noise_dbm)
        if noise_dbm is None:
            raise ValueError("noise_dbm must be given when sweeping over Channels that carry no noise power")

        phase_bits = None
        if point.get("phase_bits", math.inf) != math.inf:
            phase_bits = whole_number("phase_bits", point["phase_bits"], most=MAX_PHASE_BITS)

        return cls(
            source,
            method.with_options(**options),
            seed,
            timed,
            noise_dbm=real_number("noise_dbm", noise_dbm),
            power_dbm=real_number("power_dbm", point.get("power_dbm", cls.power_dbm)),
            phase_bits=phase_bits,
            estimation_nmse=real_number("estimation_nmse", point.get("estimation_nmse", 0.0), least=0),
            objective=objective,
        )

    def check(self) -> None:
        """Raise the error that computing would, before any work."""
        source = self.source
        self._check_objective()
        self.method.check_options(self.phase_bits, objective=self.objective)
        self.method.check_sizes(source.num_antennas, source.num_elements, source.num_users, self.phase_bits)
        if not isinstance(self.objective, LeastPower):
            channels = source.draw(1, self.seed) if isinstance(source, Scenario) else source
            channels.normalised(self.power_dbm, self.noise_dbm)  # refuses an SNR beyond double precision

    def handicaps(self) -> list[str]:
        """A sentence for each way in which the method is not solving this case's problem."""
        return handicaps(self.method, self._problem(NO_WORK)) if isinstance(self.method, Method) else []

    def has_own_precoder(self) -> bool:
        """Whether the method returns a precoder. Only running it can tell, so it is run once."""
        channels = self.source.draw(1, self.seed) if isinstance(self.source, Scenario) else self.source
        if not isinstance(self.method, Method):
            return False
        if isinstance(self.objective, LeastPower):
            return returns_precoder(self._problem(channels), self.method)
        first_draw = channels[0].normalised(self.power_dbm, self.noise_dbm)
        return self.method.run(self._problem(first_draw)).precoder is not None

    def chunk_size(self) -> int:
        """Draws in one task: enough to hide the overhead, few enough for memory and for frequent saves."""
        entries = entries_a_draw(self.source.num_antennas, self.source.num_elements, self.source.num_users)
        if self.method.batched:
            return max(1, min(500, 500_000 // entries))
        return max(1, min(10, 12_500 // entries))

    def for_draws(self, draws: np.ndarray) -> "Case":
        """The case to send to a worker: given channels are cut down to those draws."""
        if isinstance(self.source, Scenario):
            return self
        return replace(self, source=self.source[draws])

    def compute(self, draws: np.ndarray) -> tuple[np.ndarray, list[CaughtWarning]]:
        """The outcomes `[draws, 3]` of a case from `for_draws`, and warnings that a worker's log would swallow."""
        channels = self.source
        if isinstance(channels, Scenario):
            first, last = draws[0], draws[-1]
            channels = channels.draw(last - first + 1, self.seed, first)[draws - first]
        with never_swallowing_ctrl_c(), single_blas_thread(), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", RuntimeWarning)
            warnings.simplefilter("ignore", FailedSolveWarning)  # they have a column of their own
            warnings.simplefilter("ignore", EmptyDrawsWarning)  # the study counts them once, over all its draws
            outcomes = self._timed_outcomes(channels, draws) if self.timed else self._outcomes(channels)
        return outcomes, [(str(warning.message), warning.category) for warning in caught]

    def _problem(self, channels: Channels) -> Problem:
        if isinstance(self.objective, LeastPower):
            (sinr_db,) = self.objective.sinr_db
            return Problem(channels, self.seed, self.phase_bits, sinr_db=sinr_db)
        return Problem(channels, self.seed, self.phase_bits, self.objective, estimation_nmse=self.estimation_nmse)

    def _check_objective(self) -> None:
        if isinstance(self.objective, SumRate):
            self.objective.weights_for(self.source.num_users)
            if isinstance(self.method, Bound):
                raise ValueError(
                    f"{self.method.name!r} bounds the min-rate, and says nothing about the sum rate. "
                    "Leave it out of the methods."
                )
        if isinstance(self.objective, LeastPower) and self.estimation_nmse:
            raise ValueError(
                "estimation_nmse must be 0 under irs.LeastPower: a power that is chosen from an estimate "
                "need not reach the target on the true channels"
            )

    def _timed_outcomes(self, channels: Channels, draws: np.ndarray) -> np.ndarray:
        """One draw at a time. Short solves are repeated and the fastest is kept, since other work only adds time."""
        rows = []
        for number, draw in zip(draws, channels, strict=True):
            repeats = self._outcomes(draw)
            if number == 0 and repeats[0, SECONDS] < LONG_SOLVE_S:  # the first solve also paid for imports
                repeats = self._outcomes(draw)
            while len(repeats) < MAX_REPEATS and repeats[:, SECONDS].sum() < ENOUGH_TIMING_S:
                repeats = np.vstack([repeats, self._outcomes(draw)])
            rows.append(repeats.min(axis=0))
        return np.array(rows)

    def _outcomes(self, truth: Channels) -> np.ndarray:
        known = estimate(truth, self.estimation_nmse, self.seed) if self.estimation_nmse else truth
        started = time.perf_counter()
        score, failed_solves = self._score(known, truth)
        seconds = (time.perf_counter() - started) / len(truth)
        return np.column_stack([score, failed_solves, np.full(len(truth), seconds)])

    def _score(self, known: Channels, truth: Channels) -> tuple[np.ndarray, np.ndarray]:
        """The score on `truth` `[T]` of a design that is made from `known`, and the failed inner solves `[T]`."""
        method, objective = self.method, self.objective
        if isinstance(objective, LeastPower):
            return solve_least_power(self._problem(truth), method, self.noise_dbm)
        if isinstance(method, Bound):
            return method.rates(truth, self.power_dbm, self.noise_dbm, self.phase_bits), np.zeros(len(truth))
        design = method.run(self._problem(known.normalised(self.power_dbm, self.noise_dbm)))
        solution = as_solution(method, design, known, self.power_dbm, self.noise_dbm, objective)
        if known is not truth:
            solution = solution.scored_on(truth)
        return objective.score(solution.sinr), solution.failed_solves


__getattr__ = retired_names(__name__)
