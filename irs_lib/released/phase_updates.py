"""`irs_lib.book.phase_updates` of release 1.3. Notebook 14 now holds this experiment itself."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from irs_lib.methods.allocation import random_precoder
from irs_lib.methods.baselines import random_phases
from irs_lib.methods.problem import Problem
from irs_lib.methods.solve import solve
from irs_lib.model.rates import sinr
from irs_lib.model.scenario import Scenario

__all__ = ["phase_updates"]

ROUNDING = 1e-9  # a relative change of SINR this small is no rise


def phase_updates(
    scenario: Scenario,
    variants: Sequence[str],
    powers_dbm: Sequence[float],
    trials: int,
    seed: int = 0,
    iterations: int = 2,
) -> pd.DataFrame:
    """The share of the users whose rate rises from Eq. (16) to Eq. (17): with new phases, under the old beamformer.

    `variants` are names such as "allocation-rzf". The table has the columns `method`, `power_dbm`, `iteration`,
    `trial`, `share_raised`, and `interference_over_noise`, which is the users' mean after the update. Iteration 1
    starts from the random phases and random beams of the algorithm's line 1.
    """
    channels = scenario.draw(trials, seed)
    tables = []
    for power_dbm in powers_dbm:
        normalised = channels.normalised(power_dbm, scenario.noise_dbm)
        start = Problem(normalised, seed)
        first_effective = normalised.effective(random_phases(start))
        first_precoder = random_precoder(start)
        for variant in variants:
            history = solve(channels, variant, power_dbm, seed=seed, iterations=iterations, history=True).history
            old_effective = first_effective
            old_precoder = first_precoder
            for iteration, step in enumerate(history, start=1):
                new_effective = normalised.effective(step.reflection)
                raised = sinr(new_effective, old_precoder) > (1 + ROUNDING) * sinr(old_effective, old_precoder)
                point = {"method": variant, "power_dbm": float(power_dbm), "iteration": iteration}
                results = {
                    "trial": range(trials),
                    "share_raised": raised.mean(axis=1),
                    "interference_over_noise": _interference(new_effective, old_precoder).mean(axis=1),
                }
                tables.append(pd.DataFrame(point | results))
                old_effective = new_effective
                old_precoder = step.precoder
    return pd.concat(tables, ignore_index=True)


def _interference(effective: np.ndarray, precoder: np.ndarray) -> np.ndarray:
    """Σ_{i≠k} |e_kᴴw_i|² for each user k, `[T, K]`, from E and W, both `[T, M, K]`."""
    powers = np.abs(effective.conj().mT @ precoder) ** 2
    from_others = ~np.eye(powers.shape[-1], dtype=bool)
    return powers.sum(axis=-1, where=from_others)
