"""Channels from their cascade, links shared by all draws, and what the messages about them say."""

import re

import numpy as np
import pytest
from helpers import gaussian

import irs_lib as irs
from irs_lib.model.checks import check_distinct

pytestmark = pytest.mark.filterwarnings("ignore::irs_lib.AssumedNoiseWarning")

CHANNELS = irs.Scenario(3, 7, 2).draw(4)
H, G, D = CHANNELS.bs_irs, CHANNELS.irs_ue, CHANNELS.direct


def cascade_of(channels):
    return np.einsum("tmn,tnk->tmnk", channels.bs_irs, channels.irs_ue)


def rebuilt(channels):
    return irs.Channels.from_cascade(cascade_of(channels), channels.direct, channels.trial_ids)


@pytest.mark.parametrize("sizes", [(8, 30, 4), (1, 5, 3), (3, 5, 1), (2, 1, 5), (3, 3, 3)])
def test_an_exact_cascade_gives_the_same_effective_channels(sizes):
    drawn = irs.Scenario(*sizes).draw(3)
    channels = irs.Channels(drawn.bs_irs, drawn.irs_ue * 1e-4 ** np.arange(sizes[2]))  # each user 80 dB weaker
    reflection = np.exp(1j * np.random.default_rng(0).uniform(0, 7, (3, sizes[1])))
    np.testing.assert_allclose(rebuilt(channels).effective(reflection), channels.effective(reflection), rtol=1e-10)


def test_dead_elements_and_users_stay_exactly_dead():
    channels = irs.Channels(H * (np.arange(7) != 2), G * [1, 0] * (np.arange(7) != 4)[:, None])
    for same in (rebuilt(channels), channels.evenly_split()):
        np.testing.assert_allclose(cascade_of(same), cascade_of(channels), rtol=1e-10, atol=0)
    assert not irs.Channels.from_cascade(np.zeros((2, 3, 2))).bs_irs.any()


def test_the_even_split_depends_on_the_cascade_alone():
    shift = gaussian(np.random.default_rng(0), 4, 7) * 10.0 ** np.arange(7)
    even = CHANNELS.evenly_split()
    np.testing.assert_allclose(np.linalg.norm(even.bs_irs, axis=1), np.linalg.norm(even.irs_ue, axis=2))
    for other in (irs.Channels(H * shift[:, None], G / shift[..., None]).evenly_split(), rebuilt(CHANNELS)):
        np.testing.assert_allclose(other.bs_irs, even.bs_irs, rtol=1e-10)
        np.testing.assert_allclose(other.irs_ue, even.irs_ue, rtol=1e-10)


@pytest.mark.parametrize("power_dbm", [-10, 30])
@pytest.mark.parametrize(
    "scenario",
    [irs.Scenario(4, 16, 3), irs.Scenario(2, 8, 3), irs.Scenario(4, 16, 3, rician_factor=1e6)],
    ids=["Rayleigh", "K > M", "line of sight"],
)
def test_an_exact_cascade_gives_the_same_rates(scenario, power_dbm):
    channels = scenario.draw(2, 0, 5)
    again = rebuilt(channels)
    for method, tolerance in {"allocation-rzf": 1e-6, "joint": 0.005}.items():
        expected = irs.solve(channels, method, power_dbm).min_rate
        np.testing.assert_allclose(irs.solve(again, method, power_dbm).min_rate, expected, atol=tolerance)
    np.testing.assert_allclose(irs.upper_bound(again, power_dbm), irs.upper_bound(channels, power_dbm), atol=0.005)


def test_a_cascade_of_higher_rank_becomes_the_nearest_and_warns_with_the_loss():
    cascade = np.stack([np.diag([3, 1j]), np.ones((2, 2))], axis=1)  # powers 9 + 1 and 4; user 2 has 1 + 2
    with pytest.warns(RuntimeWarning, match=r"loses 7\.14% of its power \(up to 33\.3% for one user"):
        channels = irs.Channels.from_cascade(cascade)
    np.testing.assert_allclose(cascade_of(channels)[0], cascade.real, atol=1e-12)


@pytest.mark.parametrize("shape", [(2, 1, 6, 4), (2, 4, 6, 1)], ids=["M = 1", "K = 1"])
def test_one_antenna_or_one_user_always_factors(shape):
    cascade = gaussian(np.random.default_rng(0), *shape)
    np.testing.assert_allclose(cascade_of(irs.Channels.from_cascade(cascade)), cascade, rtol=1e-10)


def test_single_precision_does_not_warn():
    channels = irs.Channels.from_cascade(cascade_of(CHANNELS).astype("c8"))
    np.testing.assert_allclose(cascade_of(channels), cascade_of(CHANNELS), rtol=1e-5)


@pytest.mark.parametrize(
    ("cascade", "direct", "cause"),
    [
        (H[0], None, r"cascade must be .* \[T, M, N, K\]"),
        (np.full((2, 2, 2), np.nan), None, "cascade holds NaN"),
        (cascade_of(CHANNELS), D.mT, "disagree on M: cascade"),
        (cascade_of(CHANNELS), D[:2], "disagree on T: cascade"),
    ],
)
def test_a_bad_cascade_is_named(cascade, direct, cause):
    with pytest.raises(ValueError, match=cause):
        irs.Channels.from_cascade(cascade, direct)


def test_a_link_with_one_draw_is_shared():
    for shared in (H[0], H[:1]):
        np.testing.assert_array_equal(irs.Channels(shared, G, D).bs_irs, H[[0] * 4])
    np.testing.assert_array_equal(irs.Channels(H[0], G[0], D).irs_ue, G[[0] * 4])
    assert irs.Channels(H[0], G).direct.shape == D.shape
    assert len(irs.Channels.from_cascade(cascade_of(CHANNELS)[0], D)) == 4
    with pytest.raises(ValueError, match="disagree on T"):
        irs.Channels(H[:2], G, D)


@pytest.mark.parametrize("dbm", [0, 30], ids=["milliwatts", "watts"])
def test_only_power_minus_noise_counts(dbm):
    channels = irs.Channels([[1e-9]], [[1e-9]], [[1]])  # power 1 over noise 1, in either unit
    assert irs.solve(channels, power_dbm=dbm, noise_dbm=dbm).min_rate == pytest.approx([1])
    with pytest.raises(ValueError, match=r"units mistake\. Only power_dbm − noise_dbm counts"):
        irs.solve(channels, power_dbm=dbm + 60)


def test_a_huge_surface_is_not_blamed_on_units():
    channels = irs.Channels(np.full((1, 2**20), 1e-2), np.full((2**20, 1), 1e-3))  # 34 dB an element
    with pytest.raises(ValueError, match="N = 1,048,576 elements in phase add 120 dB") as error:
        channels.normalised(30, -104)
    assert "units" not in str(error.value)
    excess_db = int(re.search(r"by at least (\d+) dB", str(error.value))[1])
    assert 149 < 10 * np.log10(channels.normalised(30 - excess_db, -104).peak_gain().max()) <= 150


def test_repeats_are_found_without_comparing_every_pair():
    class Counted(float):
        comparisons, __hash__ = 0, float.__hash__

        def __eq__(self, other):
            Counted.comparisons += 1
            assert Counted.comparisons < 60_000
            return float(self) == float(other)

    powers = [Counted(index / 1000) for index in range(60_000)]
    check_distinct("power_dbm", powers)
    with pytest.raises(ValueError, match=r"^power_dbm must list no value twice, got 30 twice$"):
        check_distinct("power_dbm", [*powers, 30])
    check_distinct("methods", [[1], [2], "[1]"])
    with pytest.raises(ValueError, match="twice"):
        check_distinct("methods", [irs.METHODS["joint"]] * 2)
