# SPDX-License-Identifier: GPL-3.0-or-later
"""Closed forms against the papers' figures, textbook results and simulation."""

import numpy as np
import pytest
from gnuradio.fastfade import ChannelPrior, FadingChannel, theory
from gnuradio.fastfade._experiments.transmission import REFERENCES, Transmission, pilot_grid
from scipy import special

GRID = pilot_grid()


def transmit(doppler, snr_db, symbols, grid=GRID, profile="tu6"):
    channel = FadingChannel(profile, doppler_hz=doppler * 2e6 / grid.symbol_len, snr_db=snr_db)
    return Transmission(grid, channel, symbols, seed=0)


def test_model_error_is_the_papers():
    assert theory.model_error(0.5, 5, 144) / 6 == pytest.approx(3.25e-7, rel=0.01)
    assert theory.model_error(0.001, 1, 144) / 6 < 4e-7


@pytest.mark.parametrize("doppler", [0.1, 0.5])
def test_ici_power_is_the_channels(doppler):
    run = transmit(doppler, None, 2000)
    measured = np.mean(np.abs(run.received - run.response * run.sent) ** 2)
    assert theory.ici_power(doppler, 128, 16) == pytest.approx(measured, rel=0.03)


@pytest.mark.parametrize(
    ("doppler", "bound"), [(0.3, theory.ls_mse), (0.1, theory.ls_mse), (0, theory.scrb)]
)
def test_least_squares_has_the_predicted_error(doppler, bound):
    run, pilots = transmit(doppler, 20, 4000), GRID.pilot_carriers() + 64
    gains = (run.received / run.sent)[:, pilots] @ np.linalg.pinv(run.turns[:, pilots])
    measured = 6 * np.mean(np.abs(gains - run.mean_gains) ** 2)
    response = run.response_errors(gains @ run.turns).mean()
    assert bound(GRID, run.prior) == pytest.approx((measured, response), rel=0.08)


def test_the_mean_gain_misses_the_centre_by_the_predicted_error():
    run = transmit(0.4, 20, 4000)
    measured = 6 * np.mean(np.abs(run.mean_gains - run.gains[..., 16 + 64].T) ** 2)
    extra = np.subtract(*(theory.ls_mse(GRID, run.prior, at_centre=flag) for flag in (True, False)))
    assert extra[0] == pytest.approx(measured, rel=0.04)


def test_one_coefficient_of_one_path_obeys_the_scalar_riccati_equation():
    prior = ChannelPrior([0], [1], 0.02, 1.0)
    lags = np.subtract.outer(np.arange(144), np.arange(144)) / 144
    r0, r1 = (special.j0(2 * np.pi * 0.02 * (lags + lag)).mean() for lag in (0, 1))
    error = r0
    for _ in range(500):
        error = 1 / (1 / ((r1 / r0) ** 2 * (error - r0) + r0) + 128)
    expected = (error + 1 - r0, error)
    assert theory.kalman_mse(GRID, prior, 1) == pytest.approx(expected, rel=1e-4)


def test_bcrb_of_a_still_channel_averages_every_cell():
    bound = theory.bcrb(GRID, ChannelPrior([2.5], [1], 0, 1.0), symbols=10)
    assert bound == pytest.approx([1 / 1281] * 2)


def test_kalman_approaches_the_bcrb_with_its_order():
    prior = FadingChannel(doppler_hz=4e3, snr_db=20).prior(144)
    first, eighth = (theory.kalman_mse(GRID, prior, 3, order).gains for order in (1, 8))
    assert first > 1.05 * eighth
    assert eighth == pytest.approx(theory.bcrb(GRID, prior).gains, rel=0.02)


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="basis_size must be from 1 to 16"):
        theory.model_error(0.1, 0, 144)
    with pytest.raises(ValueError, match="4 pilots cannot tell the prior's 6 delays apart"):
        theory.scrb(pilot_grid(spacing=32), FadingChannel().prior(144))


@pytest.mark.parametrize("name", REFERENCES)
def test_references_have_rayleighs_error_rate_without_ici(name):
    run = transmit(0.02, 5, 8000, pilot_grid(16, 0), "rayleigh")
    per_bit = 10**0.5 / 2
    expected = (1 - np.sqrt(per_bit / (1 + per_bit))) / 2
    assert run.bit_errors(REFERENCES[name](run)).mean() / 24 == pytest.approx(expected, rel=0.1)


def test_references_are_ordered_under_ici():
    run = transmit(0.3, 15, 400, pilot_grid(32, 16))
    one_tap, qr, bound = (run.bit_errors(detect(run)).sum() for detect in REFERENCES.values())
    assert one_tap > 2 * qr > 2 * bound > 0
