"""The tables of docs/bound.md: what each inequality adds to the upper bound, and how far that lies above `joint`."""

import warnings
from unittest import mock

import numpy as np

import irs_lib as irs
from irs_lib.optimum import bound, relaxation

TRIALS = 20
POWERS_DBM = range(-30, 31, 5)
NO_DIRECT = {"direct_loss_db": np.inf}
SIGHT = {"rician_factor": 10}
SPREAD_OUT = {"irs_ue_distance_m": (5, 10, 15, 20)}
ONE_FAR = {"irs_ue_distance_m": (10, 10, 10, 30)}
SETTINGS = {  # the fields of the scenario, and the phase bits
    "the paper's": ({}, None),
    "one bit": ({}, 1),
    "N = 1024": ({"num_elements": 1024}, None),
    "K = M = 8": ({"num_users": 8}, None),
    "M = 4, K = 6": ({"num_antennas": 4, "num_users": 6}, None),
    "no direct link": (NO_DIRECT, None),
    "no direct link, one bit": (NO_DIRECT, 1),
    "Rician factor 10": (SIGHT, None),
    "Rician factor 10, K = M = 4": (SIGHT | {"num_antennas": 4}, None),
    "Rician factor 10, no direct link": (SIGHT | NO_DIRECT, None),
    "the same, users at 5, 10, 15 and 20 m": (SIGHT | NO_DIRECT | SPREAD_OUT, None),
    "the same, users at 10, 10, 10 and 30 m": (SIGHT | NO_DIRECT | ONE_FAR, None),
    "the same, all at 10 m, M = 16, K = 8": (SIGHT | NO_DIRECT | {"num_antennas": 16, "num_users": 8}, None),
    "the same, M = 32, K = 16": (SIGHT | NO_DIRECT | {"num_antennas": 32, "num_users": 16}, None),
}


def no_certificate(channels, factor, known, *stopping):
    return known, relaxation.tighten(channels, factor, known, *stopping)[1]


def no_search(channels, factor, known, *stopping):
    return known


LEFT_OUT = {  # by function: a stand-in that gains nothing, and a scenario and a power at which that matters
    "tighten": (no_certificate, {}, 30),
    "tighten_weighted": (no_search, SIGHT | NO_DIRECT | SPREAD_OUT, 30),
    "tighten_error_sum": (no_search, {"num_antennas": 4, "num_users": 6}, -10),
    "direction_bound": (lambda channels, known: known, {"rician_factor": np.inf}, 30),
}


def report_loss(function, stand_in, fields, power_dbm):
    channels = irs.Scenario(**fields).draw(TRIALS)
    whole = irs.upper_bound(channels, power_dbm, progress=False)
    with mock.patch.object(bound, function, stand_in):
        without = irs.upper_bound(channels, power_dbm, progress=False)
    print(f"without {function}, at {power_dbm} dBm and {fields}: {np.mean(without - whole):.2f} higher", flush=True)


def report(name, fields, phase_bits):
    channels = irs.Scenario(**fields).draw(TRIALS)
    rates, slacks = {}, {}
    for power_dbm in POWERS_DBM:
        rates[power_dbm] = irs.solve(channels, "joint", power_dbm, phase_bits=phase_bits).min_rate
        limit = irs.upper_bound(channels, power_dbm, phase_bits=phase_bits, progress=False)
        slacks[power_dbm] = limit - rates[power_dbm]
    worst_dbm = max(slacks, key=lambda power_dbm: slacks[power_dbm].mean())
    means = [f"{slacks[each].mean():.2f} on {rates[each].mean():.1f}" for each in (30, worst_dbm)]
    worst_draw = max(slack.max() for slack in slacks.values())
    print(f"| {name} | {means[0]} | {means[1]} | {worst_dbm} | {worst_draw:.2f} |", flush=True)


def main():
    warnings.simplefilter("always", irs.FailedSolveWarning)
    for function, row in LEFT_OUT.items():
        report_loss(function, *row)
    print("| setting | at 30 dBm | at the worst power | that power (dBm) | worst draw |")
    for name, (fields, phase_bits) in SETTINGS.items():
        report(name, fields, phase_bits)


if __name__ == "__main__":
    main()
