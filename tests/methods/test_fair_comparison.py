"""Ways in which a user's method could seem to win or to lose, when it does neither."""

import shutil
import warnings
from functools import partial

import numpy as np
import pytest
from helpers import FIXTURES

import irs_lib as irs
from irs_lib import paper

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SCENARIO = irs.Scenario(3, 8, 2)
CHANNELS = SCENARIO.draw(2)
SUM_RATE = irs.SumRate([1, 2])
QUIET = {"jobs": 1, "progress": False}


def warnings_of(function, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments, **options)
    return [str(each.message) for each in caught]


def test_a_method_that_knows_the_axis_by_another_name_is_named_with_its_options():
    methods = [paper.algorithm_1, "allocation-rzf", "no-irs", "random", "upper-bound"]
    (message,) = warnings_of(irs.Study, SCENARIO, methods, V=[1, 5])
    assert "'allocation-rzf' has no option V" in message
    assert "precoder, iterations, metric" in message


def test_an_option_that_every_method_has_gives_no_warning():
    assert not warnings_of(irs.Study, SCENARIO, ["allocation-rzf", "vote", "no-irs"], iterations=[1, 5])


@pytest.mark.parametrize(
    "method",
    [
        "sdr-converged",
        "path-following",
        "branch-and-bound",
        irs.variant("sdr", "short", rounds=1),
        irs.Method("small-sdr", paper.sdr),
        partial(paper.path_following, V=1),
    ],
)
def test_a_min_rate_benchmark_is_pointed_out_once_under_the_sum_rate(method):
    (message,) = warnings_of(irs.Study, SCENARIO, method, objective=SUM_RATE, phase_bits=[1, 2])
    assert "no fair benchmark for the sum rate. Compare with 'wmmse'" in message
    assert not warnings_of(irs.Study, SCENARIO, method, phase_bits=1)


@pytest.mark.parametrize("call", [irs.solve, irs.convergence, partial(irs.sweep, **QUIET)])
def test_every_way_to_run_a_min_rate_benchmark_warns(call):
    assert len(warnings_of(call, CHANNELS[0], "sdr-textbook", objective=SUM_RATE)) == 1


def test_the_papers_method_and_the_baselines_need_no_warning_under_the_sum_rate():
    methods = [*irs.PAPER_METHODS[:5], paper.algorithm_1, "vote", "joint", "wmmse"]
    assert not warnings_of(irs.Study, SCENARIO, methods, objective=SUM_RATE)


def rounding_algorithm_1(H, G, D, rng, *, phase_bits):
    step = 2 * np.pi / 2**phase_bits
    W = paper.mrt(paper.gaussian(rng, *D.shape))
    for _ in range(5):
        d, c = paper.gains(H, G, D, W)
        alpha = paper.weakness(d)
        phi = paper.align(d, c, paper.select(c, alpha, paper.count(alpha, len(G))))
        phi = np.exp(1j * step * np.round(np.angle(phi) / step))
        W = paper.rzf(paper.effective(H, G, D, phi))
    return phi


def test_a_function_that_asks_for_the_bits_does_as_well_as_the_librarys():
    table = irs.sweep(irs.Scenario(), [rounding_algorithm_1, "allocation-rzf"], 4, phase_bits=[1, 2], **QUIET)
    mine, ours = (rows.min_rate.to_numpy() for _, rows in table.groupby("method", sort=False))
    np.testing.assert_allclose(mine, ours, rtol=1e-9)


NO_FACTS = {"phase_bits": None, "objective": irs.Problem(CHANNELS).objective, "sinr_db": None, "estimation_nmse": 0}
AT_A_POWER = {"phase_bits": 2, "objective": SUM_RATE}
AT_A_TARGET = {"phase_bits": 2, "objective": irs.LeastPower(7), "sinr_db": 7}


@pytest.mark.parametrize(
    ("call", "facts"),
    [
        (irs.solve, {}),
        (partial(irs.sweep, **QUIET), {}),
        (irs.convergence, {}),
        (partial(irs.solve, **AT_A_POWER), AT_A_POWER),
        (partial(irs.sweep, **AT_A_POWER, estimation_nmse=0.1, **QUIET), AT_A_POWER | {"estimation_nmse": 0.1}),
        (partial(irs.convergence, **AT_A_POWER, estimation_nmse=0.1), AT_A_POWER | {"estimation_nmse": 0.1}),
        (partial(irs.least_power, sinr_db=7, phase_bits=2), AT_A_TARGET),
        (partial(irs.sweep, objective=irs.LeastPower(7), phase_bits=2, **QUIET), AT_A_TARGET),
    ],
)
def test_the_facts_of_a_run_reach_a_function_of_either_form(call, facts):
    expected = NO_FACTS | facts
    seen = []

    def one_draw(H, G, D, rng, phase_bits, *, objective, sinr_db, estimation_nmse):
        seen.append([phase_bits, objective, sinr_db, estimation_nmse])
        return np.ones(8)

    def batched(problem, *, objective):
        seen.append([problem.phase_bits, objective, problem.sinr_db, problem.estimation_nmse])
        assert problem.objective.score(np.ones(2)) == (3 if objective == SUM_RATE else 1)
        return np.ones((len(problem.channels), 8))

    for function in (one_draw, batched):
        seen.clear()
        call(CHANNELS, function)
        assert seen
        assert all(each == list(expected.values()) for each in seen)


def with_defaults(H, G, D, rng, phase_bits=None, sinr_db=None, objective=None, estimation_nmse=None):
    assert (phase_bits, sinr_db, objective, estimation_nmse) == (None, None, None, None)
    return np.ones(len(G))


@pytest.mark.parametrize(
    ("call", "names"),
    [
        (irs.solve, []),
        (partial(irs.solve, phase_bits=1), ["phase_bits"]),
        (partial(irs.convergence, objective=SUM_RATE), ["objective"]),
        (partial(irs.sweep, estimation_nmse=[0, 0.1, 0.2], **QUIET), ["estimation_nmse"]),
        (partial(irs.least_power, sinr_db=3), ["objective", "sinr_db"]),
    ],
)
def test_a_default_is_kept_and_a_warning_says_how_to_receive_the_runs_value(call, names):
    messages = warnings_of(call, CHANNELS, with_defaults)
    for message, name in zip(messages, names, strict=True):
        assert f"remove the default, as in `def mine(H, G, D, rng, *, {name})`" in message


def test_a_fact_that_is_given_as_an_option_stays_as_given():
    expected = irs.solve(CHANNELS, "allocation-rzf", phase_bits=1).reflection
    as_option = irs.Method("mine", rounding_algorithm_1, options={"phase_bits": 1})
    for method in (as_option, partial(rounding_algorithm_1, phase_bits=1)):
        np.testing.assert_allclose(irs.solve(CHANNELS, method, phase_bits=3).reflection, expected, atol=1e-9)


def unturned(H, G, D, rng):
    return np.ones(len(G))


def for_the_target(H, G, D, rng, *, sinr_db):
    """The textbook's least-power beamformer, by its fixed point in the uplink. Its norm is what the target needs."""
    E, target = H @ G + D, 10 ** (sinr_db / 10)
    q = np.zeros(E.shape[1])
    for _ in range(2000):
        F = np.linalg.solve(np.eye(len(E)) + (E * q) @ E.conj().T, E)
        q = 1 / ((1 + 1 / target) * np.sum(E.conj() * F, axis=0).real)
    heard = abs(E.conj().T @ F) ** 2
    powers = np.linalg.solve(np.diag(np.diag(heard)) * (1 + 1 / target) - heard, np.ones(len(q)))
    return np.ones(len(G)), F * np.sqrt(powers)


def test_a_beamformer_that_is_made_for_the_target_needs_the_least_power():
    table = irs.sweep(SCENARIO, [for_the_target, unturned], 2, objective=irs.LeastPower([0, 10, 20]), **QUIET)
    mine, best = (rows.least_power_dbm.to_numpy() for _, rows in table.groupby("method"))
    np.testing.assert_allclose(mine, best, atol=1e-3)


def with_max_min(H, G, D, rng):
    phi = paper.algorithm_1(H, G, D, rng)
    return phi, paper.max_min(paper.effective(H, G, D, phi))


@pytest.mark.parametrize("sinr_db", [-5, 2, 2.8, 4])  # no SINR reaches 3.01 dB
def test_returning_the_max_min_beamformer_costs_no_power(sinr_db):
    channels = irs.Scenario(4, 16, 6).draw(4)
    alone = irs.least_power(channels, paper.algorithm_1, sinr_db)
    np.testing.assert_allclose(irs.least_power(channels, with_max_min, sinr_db), alone, atol=0.05)


def with_balanced_rzf(H, G, D, rng):
    E = H @ G + D
    F = paper.rzf(E) * np.sqrt(E.shape[1])
    heard = abs(E.conj().T @ F) ** 2
    coupling = (heard - np.diag(np.diag(heard)) + 1) / np.diag(heard)[:, None]
    values, vectors = np.linalg.eig(coupling)
    powers = abs(vectors[:, values.real.argmax()])
    return np.ones(len(G)), F * np.sqrt(powers / powers.sum())


def test_a_balanced_beamformer_needs_the_power_at_which_it_reaches_the_target():
    channels = irs.Scenario(4, 16, 4).draw(8)
    powers_dbm = irs.least_power(channels, with_balanced_rzf, 0)
    reached = [
        irs.solve(draw, with_balanced_rzf, dbm).sinr.min() for draw, dbm in zip(channels, powers_dbm, strict=True)
    ]
    np.testing.assert_allclose(reached, 1, rtol=0.02)
    assert (powers_dbm > irs.least_power(channels, unturned, 0) + 0.01).all()


def study_of_old_least_powers():
    methods = [irs.Method(function.__name__, function, version=1) for function in (with_max_min, unturned)]
    return irs.Study(irs.Scenario(4, 16, 6), methods, 2, objective=irs.LeastPower([0, 2]))


def test_only_a_method_with_a_beamformer_loses_the_least_powers_of_release_1_3(tmp_path, computed):
    checkpoint = shutil.copy(FIXTURES / "checkpoint_1.3_own_precoder.sqlite", tmp_path)
    resumed = study_of_old_least_powers().run(1, checkpoint=checkpoint, progress=False)
    assert sorted(computed) == [("with_max_min", draw) for draw in (0, 0, 1, 1)]

    computed.clear()
    assert study_of_old_least_powers().run(1, checkpoint=checkpoint, progress=False).equals(resumed)
    assert not computed
    np.testing.assert_allclose(resumed.least_power_dbm, study_of_old_least_powers().run(**QUIET).least_power_dbm)


def test_a_beamformer_may_be_normalised_in_single_precision():
    def single(H, G, D, rng):
        W = paper.mrt(D).astype(np.complex64)
        length = np.sqrt(np.cumsum(abs(W) ** 2)[-1])  # summed in order, as a loop would
        return np.ones(len(G)), W / length

    solution = irs.solve(irs.Scenario(256, 4, 16).draw(10), single)
    assert 1 + 1e-6 < np.sum(abs(solution.precoder) ** 2, axis=(1, 2)).max() < 1 + 1e-5
