"""The convergence of a study's methods, on workers and with a checkpoint."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from irs_lib.methods.user_errors import showing_users_lines
from irs_lib.model.cautions import warn_caller
from irs_lib.model.objectives import LeastPower
from irs_lib.model.scenario import Scenario
from irs_lib.study.case import NUM_OUTCOMES, SCORE, Case, CaughtWarning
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

    `attrs["last_iteration"]` gives, by name, the last one that the method ran on any draw; 0 if it reports none.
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
    caught = set()
    for name, values, warned in map_unordered(_scores, tasks, jobs, scheduler, resumable=bool(checkpoint)):
        scores[name] = values
        caught.update(warned)
        if not warned:  # a checkpoint keeps no warning, and a failed solve must not fall silent
            outcomes = np.zeros((len(values), NUM_OUTCOMES))
            outcomes[:, SCORE] = values
            store.write(keys.get(name), np.arange(len(values)), outcomes)
    for message, category in sorted(caught, key=lambda warning: warning[0]):
        warn_caller(message, category)

    last_iteration = {name: len(values) // study.trials - 1 for name, values in scores.items()}
    for name, values in scores.items():
        held_for = max(last_iteration.values()) - last_iteration[name]
        scores[name] = np.pad(values.reshape(-1, study.trials), [(0, held_for), (0, 0)], mode="edge")
    table = scores_as_table(scores, study.methods, study.trial_ids(study.trials), study.objective)
    table.attrs["last_iteration"] = last_iteration
    return table


def _scores(case: Case, trials: int) -> tuple[str, np.ndarray, list[CaughtWarning]]:
    """The method's name, its score on each draw at iteration 0, then at iteration 1 and so on, and its warnings."""
    source = case.source
    channels = source.draw(trials, case.seed) if isinstance(source, Scenario) else source[:trials]
    setting = (case.power_dbm, case.noise_dbm, case.seed, case.phase_bits)
    with never_swallowing_ctrl_c(), warnings.catch_warnings(record=True) as caught:
        table = convergence(
            channels, case.method, *setting, objective=case.objective, estimation_nmse=case.estimation_nmse
        )
    warned = [(str(warning.message), warning.category) for warning in caught]
    return case.method.name, table[case.objective.column].to_numpy(), warned
