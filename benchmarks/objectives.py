"""What sum rate, least power and convergence curves cost beside a plain solve, and how that grows with N."""

from functools import partial

from measure import compare, peak_mib, seconds

import irs_lib as irs
from irs_lib import paper

TRIALS = 200
ALGORITHM_1 = partial(irs.solve, method="allocation-rzf")
NEW_CALLS = {
    "vote for sum rate": partial(irs.solve, method="vote", objective=irs.SumRate()),
    "least power with vote": partial(irs.least_power, method="vote", sinr_db=10),
    "convergence of Algorithm 1": partial(irs.convergence, methods="allocation-rzf"),
    "convergence of vote": partial(irs.convergence, methods="vote"),
    "convergence of joint": partial(irs.convergence, methods="joint"),
}


def yielding(H, G, D, rng):
    """paper.algorithm_1, written so that it appears in a convergence plot."""
    W = paper.mrt(paper.gaussian(rng, *D.shape))
    yield paper.random_phases(rng, len(G))
    for _ in range(5):
        d, c = paper.gains(H, G, D, W)
        alpha = paper.weakness(d)
        phi = paper.align(d, c, paper.select(c, alpha, paper.count(alpha, len(G))))
        W = paper.rzf(paper.effective(H, G, D, phi))
        yield phi


def in_turns(first, second, turns=3):
    """The shortest time of each call. They alternate, so that a slow spell of the machine falls on both."""
    times = [(seconds(first, repeats=1), seconds(second, repeats=1)) for _ in range(turns)]
    return [min(each) for each in zip(*times, strict=True)]


def main():
    channels = irs.Scenario().draw(TRIALS)
    for name in ("vote for sum rate", "least power with vote"):
        times = in_turns(partial(NEW_CALLS[name], channels), partial(ALGORITHM_1, channels))
        compare(f"{name} against Algorithm 1, {TRIALS} draws", *times)

    for method in ("allocation-rzf", "vote", "joint", yielding, "sdr-textbook", "path-following-converged"):
        name = getattr(method, "__name__", method)
        draws = channels[:3] if name.startswith(("sdr", "path")) else channels  # the benchmarks are slow
        times = in_turns(partial(irs.convergence, draws, method), partial(irs.solve, draws, method))
        compare(f"convergence of {name} against its solve, {len(draws)} draws", *times)

    large = irs.Scenario(num_elements=1000).draw(TRIALS)
    for name, call in NEW_CALLS.items():
        times = in_turns(partial(call, large), partial(call, channels), turns=2)
        compare(f"{name}, time at N = 1000 against N = 100", *times)
        compare(f"{name}, memory at N = 1000 against N = 100", peak_mib(call, large), peak_mib(call, channels), "MiB")


if __name__ == "__main__":
    main()
