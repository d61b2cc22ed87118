"""WMMSE against joint ascent on the sum rate: how near it ends, what it costs, and how that grows with N."""

from functools import partial

from measure import compare
from objectives import in_turns

import irs_lib as irs

TRIALS = 200
TIMED_TRIALS = 50
solve = partial(irs.solve, objective=irs.SumRate())


def main():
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
