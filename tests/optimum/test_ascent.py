"""The batched max-min SINR, and the ascent on it."""

import numpy as np
import pytest
from helpers import gaussian

import irs_lib as irs
from irs_lib.model import arrays
from irs_lib.model.max_min import max_min_sinr
from irs_lib.model.precoders import regularised_inverse
from irs_lib.optimum.ascent import climb
from irs_lib.optimum.balanced_sinr import Paths, balance


def awkward_channels(antennas, users, snr_db):
    """Ordinary draws, then twins, near twins, a faint user and a user with no path."""
    effective = gaussian(np.random.default_rng(0), 6, antennas, users)
    effective[2, :, 0] = effective[2, :, -1]
    effective[3, :, 0] = effective[3, :, -1] + 1e-5 * effective[3, :, 0]
    effective[4, :, 0] *= 1e-8
    effective[5, :, 0] = 0
    return effective * 10 ** (snr_db / 20) / np.linalg.norm(effective)


@pytest.mark.parametrize("snr_db", [-100, 10, 60, 150])
@pytest.mark.parametrize(("antennas", "users"), [(4, 3), (3, 3), (2, 5), (1, 2)])
def test_newton_agrees_with_the_precoder_and_each_draw_stands_alone(antennas, users, snr_db):
    effective = awkward_channels(antennas, users, snr_db)
    balanced = balance(effective)
    np.testing.assert_allclose(np.exp(balanced.log_sinr), max_min_sinr(effective), rtol=1e-6)
    for draw, channel in enumerate(effective):
        for alone, batched in zip(balance(channel), balanced, strict=True):
            np.testing.assert_array_equal(alone, batched[draw])


@pytest.mark.parametrize("snr_db", [0, 60, 140])
def test_the_gradient_holds_for_near_twins_too(snr_db):
    effective = awkward_channels(4, 3, snr_db)[[0, 3]]
    nudge = 1e-9 * abs(effective).max() * gaussian(np.random.default_rng(1), 2, 4, 3)
    difference = np.log(max_min_sinr(effective + nudge) / max_min_sinr(effective - nudge)) / 2
    slope = np.sum(balance(effective).channel_gradient().conj() * nudge, axis=(1, 2)).real
    np.testing.assert_allclose(slope, difference, rtol=1e-2)


def test_a_matrix_that_rounding_makes_singular_spares_its_batch():
    effective = np.array([[[1, 1], [0, 0]], [[1, 0], [0, 2]]], complex) * 1e10
    np.testing.assert_allclose(regularised_inverse(effective, 1) * 1e10, [[[0.5, 0.5], [0, 0]], [[1, 0], [0, 0.5]]])


def start(channels, rank, real=False):
    factor = gaussian(np.random.default_rng(0), len(channels), channels.num_elements + 1, rank)
    return factor.real if real else factor


def test_each_column_acts_as_antennas_of_its_own():
    channels = irs.Scenario(3, 5, 2).draw(2).normalised(0, -104)
    factor = start(channels, 3)
    stacked = [channels.effective(v[:, :-1]) + (v[:, -1, None, None] - 1) * channels.direct for v in factor.T.mT]
    np.testing.assert_allclose(Paths.of(channels).effective(factor.mT), np.concatenate(stacked, axis=1))


@pytest.mark.parametrize(("rank", "real"), [(1, False), (3, False), (3, True)])
def test_with_one_antenna_and_one_user_it_reaches_the_closed_form(rank, real):
    drawn = irs.Scenario(1, 12, 1, direct_loss_db=20).draw(3).normalised(0, -104)
    channels = irs.Channels(drawn.bs_irs.real, drawn.irs_ue.real, drawn.direct.real)
    peak, failed = climb(channels, start(channels, rank, real), 200, 1e-10)
    np.testing.assert_allclose(np.exp(peak.log_sinr), channels.peak_gain()[:, 0], rtol=1e-6)
    np.testing.assert_allclose(np.linalg.norm(peak.factor, axis=2), 1)
    assert np.isrealobj(peak.factor) == real
    assert not failed.any()


@pytest.mark.parametrize(("rank", "real"), [(1, False), (3, False), (3, True)])
def test_a_draw_climbs_alike_alone_and_in_any_batch(rank, real, monkeypatch):
    channels = irs.Scenario(2, 200, 3).draw(90).normalised(-10, -104)  # NumPy treats arrays this large differently
    factor = start(channels, rank, real)
    whole = climb(channels, factor, 6, 1e-2)[0]
    monkeypatch.setattr(arrays, "BLOCK_ENTRIES", 1)
    for alone, batched in zip(climb(channels[-2:], factor[-2:], 6, 1e-2)[0], whole, strict=True):
        np.testing.assert_array_equal(alone, batched[-2:])


def test_the_hook_stops_the_draws_that_it_names_and_a_warm_start_goes_on():
    channels, asked = irs.Scenario(4, 20, 3, direct_loss_db=20).draw(3).normalised(0, -104), []

    def stop(draws, point):
        asked.append((draws.tolist(), point.log_sinr.copy()))
        return draws == 1

    peak, failed = climb(channels, start(channels, 2), 4, stop=stop, stop_every=2)
    assert [draws for draws, _ in asked] == [[0, 1, 2], [0, 2]]
    assert peak.log_sinr[1] == asked[0][1][1]
    assert failed.tolist() == [True, False, True]
    assert (climb(channels, peak.factor, 3, powers=peak.powers)[0].log_sinr > peak.log_sinr).all()
