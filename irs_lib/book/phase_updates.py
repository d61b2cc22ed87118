"""The experiment behind claim 7: what one phase update of Algorithm 1 does to each user's rate (Sec. III-C)."""

from collections.abc import Sequence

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
    `trial` and `share_raised`. Iteration 1 starts from the random phases and random beams of the algorithm's line 1.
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
                tables.append(pd.DataFrame(point | {"trial": range(trials), "share_raised": raised.mean(axis=1)}))
                old_effective = new_effective
                old_precoder = step.precoder
    return pd.concat(tables, ignore_index=True)
