"""The convergence of a study's methods, on workers and with a checkpoint."""

from pathlib import Path

import numpy as np
import pandas as pd

from irs_lib.methods.user_errors import showing_users_lines
from irs_lib.model.objectives import LeastPower
from irs_lib.model.scenario import Scenario
from irs_lib.study.case import NUM_OUTCOMES, SCORE, Case
from irs_lib.study.checkpoint import Checkpoint
from irs_lib.study.convergence import convergence, scores_as_table
from irs_lib.study.interrupts import never_swallowing_ctrl_c
from irs_lib.study.keys import has_automatic_version, why_not_kept
from irs_lib.study.sweep import Study
from irs_lib.study.workers import map_unordered

__all__ = ["convergence_of"]


@showing_users_lines
def convergence_of(
    study: Study, jobs: int = -1, scheduler: str = "", checkpoint: str | Path | None = None
) -> pd.DataFrame:
    """`convergence` on all the draws of a study at one point. Every method holds its last value to the end.

    The other arguments are those of `Study.run`. The checkpoint keeps the methods whose version is a number.
    """
    if len(study.cases) != len(study.methods) or isinstance(study.objective, LeastPower):
        raise ValueError("convergence needs a study of a rate at one point, with one value on each axis")
    store = Checkpoint(checkpoint)
    keys = {}
    scores = {}
    for method, key in zip(study.methods, study.result_keys(), strict=True):
        if not (why_not_kept(method) or has_automatic_version(method)):
            keys[method.name] = f"{key}-convergence-{study.trials}"
        scores[method.name] = store.read_scores(keys.get(method.name))

    tasks = [(case, study.trials) for _, case in study.cases if not scores[case.method.name].size]
    for name, values in map_unordered(_scores, tasks, jobs, scheduler, resumable=bool(checkpoint)):
        scores[name] = values
        outcomes = np.zeros((len(values), NUM_OUTCOMES))
        outcomes[:, SCORE] = values
        store.write(keys.get(name), np.arange(len(values)), outcomes)

    longest = max(map(len, scores.values())) // study.trials
    for name, values in scores.items():
        by_iteration = values.reshape(-1, study.trials)
        scores[name] = np.pad(by_iteration, [(0, longest - len(by_iteration)), (0, 0)], mode="edge")
    return scores_as_table(scores, study.methods, study.trial_ids(study.trials), study.objective)


def _scores(case: Case, trials: int) -> tuple[str, np.ndarray]:
    """The method's name, and its score on each draw at iteration 0, then at iteration 1, and so on."""
    source = case.source
    channels = source.draw(trials, case.seed) if isinstance(source, Scenario) else source[:trials]
    setting = (case.power_dbm, case.noise_dbm, case.seed, case.phase_bits)
    with never_swallowing_ctrl_c():
        table = convergence(
            channels, case.method, *setting, objective=case.objective, estimation_nmse=case.estimation_nmse
        )
    return case.method.name, table[case.objective.column].to_numpy()
