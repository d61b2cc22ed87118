"""WMMSE against joint ascent on the sum rate: how near it ends, what it costs, and how that grows with N."""

from dataclasses import replace
from functools import partial

import numpy as np
from measure import compare
from objectives import in_turns

import irs_lib as irs

TRIALS = 200
TIMED_TRIALS = 50
solve = partial(irs.solve, objective=irs.SumRate())

HARD_TRIALS = 8
BLOCKED = irs.Scenario(num_elements=32, direct_loss_db=np.inf)
SIGHT = replace(BLOCKED, num_antennas=4, rician_factor=10)
TWO_USERS = replace(SIGHT, num_antennas=2, num_elements=16, num_users=2, irs_ue_rician_factor=0)
NEAR_AND_FAR = [5, 10, 20, 40]
HARD_SETTINGS = {  # the scenario, the power in dBm and the weights
    "no direct link": (BLOCKED, 30, None),
    "no direct link, users at 5 to 40 m": (replace(BLOCKED, irs_ue_distance_m=NEAR_AND_FAR), 40, None),
    "the same, with weights": (replace(BLOCKED, irs_ue_distance_m=NEAR_AND_FAR), 20, [0.5, 0.5, 1, 2]),
    "the same, M = 3, no weights": (replace(BLOCKED, num_antennas=3, irs_ue_distance_m=NEAR_AND_FAR), 20, None),
    "no direct link, M = K = 2, Rician 10 to the surface": (replace(TWO_USERS, irs_ue_distance_m=[5, 30]), 50, None),
    "no direct link, M = 4, Rician 10": (SIGHT, -10, None),
    "the same, direct link 30 dB down, users at 5 to 20 m": (
        replace(SIGHT, direct_loss_db=30, irs_ue_distance_m=[5, 10, 15, 20]), -20, None,
    ),
}  # fmt: skip


def report(name, scenario, power_dbm, weights):
    channels = scenario.draw(HARD_TRIALS)
    objective = irs.SumRate(weights)
    means = {}
    for method in ("allocation-rzf", "wmmse", "joint"):
        means[method] = objective.score(irs.solve(channels, method, power_dbm, objective=objective).sinr).mean()
    listed = ", ".join(f"{method} {mean:.2f}" for method, mean in means.items())
    print(f"  {name}, {power_dbm} dBm: {listed}; gap {means['joint'] - means['wmmse']:.2f}", flush=True)


def main():
    print(f"The sum rate away from the paper's setting, the mean of {HARD_TRIALS} draws:")
    for name, setting in HARD_SETTINGS.items():
        report(name, *setting)

    powers_dbm = range(-20, 41, 10)
    table = irs.sweep(irs.Scenario(), ["wmmse", "joint"], TRIALS, objective=irs.SumRate(), power_dbm=powers_dbm)
    print(f"The sum rate of wmmse less that of joint, {TRIALS} draws, {table.failed_solves.sum()} failed solves:")
    print(irs.summarise(irs.paired_gain(table, "joint"), "gain").query("method == 'wmmse'").round(3))

    channels = irs.Scenario().draw(TIMED_TRIALS)
    large = irs.Scenario(num_elements=1000).draw(TIMED_TRIALS)
    wmmse = partial(solve, channels, "wmmse")
    compare(f"wmmse against joint, {TIMED_TRIALS} draws", *in_turns(wmmse, partial(solve, channels, "joint")))
    compare("wmmse at N = 1000 against N = 100", *in_turns(partial(solve, large, "wmmse"), wmmse, turns=2))


if __name__ == "__main__":
    main()
