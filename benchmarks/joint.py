"""What the vote, joint ascent and the bound cost beside Algorithm 1, and how that grows with N."""

from functools import partial

from measure import compare, peak_mib, seconds

import irs_lib as irs

TRIALS = 200
CALLS = {
    **{name: partial(irs.solve, method=name) for name in ("allocation-rzf", "vote", "joint")},
    "bound": irs.upper_bound,
}


def seconds_a_draw(channels, names, turns=3):
    """The shortest of a few turns. The calls alternate, so that a slow spell of the machine falls on all of them."""
    times = [[seconds(CALLS[name], channels, repeats=1) for name in names] for _ in range(turns)]
    return {name: min(each) / len(channels) for name, each in zip(names, zip(*times, strict=True), strict=True)}


def main():
    channels = irs.Scenario().draw(TRIALS)
    batch, alone = seconds_a_draw(channels, CALLS), seconds_a_draw(channels[0], CALLS, turns=10)
    for how, times in [(f"a draw in a batch of {TRIALS}", batch), ("one draw alone", alone)]:
        for name in ("vote", "joint", "bound"):
            compare(f"{name} against Algorithm 1, {how} at N = 100", times[name], times["allocation-rzf"])
    print(f"a million draws of joint at that rate: {1e6 * batch['joint'] / 60:.0f} minutes of one core")

    for name, trials in [("vote", TRIALS), ("joint", 20), ("bound", 20)]:
        large = seconds_a_draw(irs.Scenario(num_elements=1000).draw(trials), [name], turns=2)
        compare(f"{name}, a draw at N = 1000 against N = 100", large[name], batch[name])
    for name in ("joint", "bound"):
        peaks = (peak_mib(CALLS[name], irs.Scenario(num_elements=size).draw(1)) for size in (4096, 1024))
        compare(f"{name}, memory at N = 4096 against N = 1024", *peaks, "MiB")


if __name__ == "__main__":
    main()
