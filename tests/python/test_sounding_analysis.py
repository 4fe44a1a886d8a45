# SPDX-License-Identifier: GPL-3.0-or-later
"""What follows from a sounding, on the simulator's true channel with white noise."""

import numpy as np
import pytest
from gnuradio.fastfade import ChannelProfile, FadingChannel, Sounding
from reference.true_sounding import true_sounding

RATE = 1.92e6
NARROW_LTE = (128, 10, 36)
TWO_MASTS = ChannelProfile([0, 1.5e-6], [0, 0], "line", [870, -870])


def changed(sounding, response, carriers=slice(None), **arguments):
    error = sounding.error[..., carriers]
    frequencies_hz = sounding.frequencies_hz[carriers]
    return Sounding(sounding.times_s, frequencies_hz, response[..., carriers], error, **arguments)


@pytest.mark.parametrize("name", ["eva", "etu", "tu6"])
@pytest.mark.parametrize(("doppler_hz", "burst"), [(1000, None), (4000, 20)])
def test_spreads_are_the_profiles_in_strong_noise(name, doppler_hz, burst):
    channel = FadingChannel(name, RATE, doppler_hz=doppler_hz, seed=1)
    sounding = true_sounding(channel, RATE, 3000, error_db=-12, burst=burst)
    assert sounding.delay_spread_s == pytest.approx(ChannelProfile.named(name).delay_spread_s, 0.1)
    assert sounding.doppler_spread_hz == pytest.approx(doppler_hz / np.sqrt(2), 0.1)
    shifts_hz, power = sounding.doppler_spectrum
    assert power.sum() == pytest.approx(1)
    assert (
        power[np.abs(shifts_hz) > 1.1 * doppler_hz + 2 * RATE / 138 / (burst or 500)].sum() < 0.01
    )


@pytest.mark.parametrize("burst", [None, 30])
def test_neither_noise_nor_the_radios_offsets_are_spread(burst):
    still = true_sounding(FadingChannel("awgn", RATE), RATE, 900, error_db=-15, burst=burst)
    random = np.random.default_rng(0)
    delays_s = 50e-6 * still.times_s if not burst else random.uniform(0, 3e-6, 30)[still.stretches]
    shifts_hz = random.uniform(-500, 500, 30)[still.stretches]
    cycles = (shifts_hz * still.times_s)[:, None] - np.outer(delays_s, still.frequencies_hz)
    sounding = changed(still, still.response * np.exp(2j * np.pi * cycles))
    assert sounding.delay_spread_s * RATE < 0.1
    assert sounding.doppler_spread_hz * 144 / RATE < 0.002
    assert len(sounding.paths) == 1
    assert sum("cannot be told from none" in each for each in sounding.caveats) == 2


@pytest.mark.parametrize("carriers", [slice(None), np.r_[0:26, 46:72]], ids=["all", "islands"])
def test_two_masts_are_two_paths(carriers):
    true = true_sounding(FadingChannel(TWO_MASTS, RATE), RATE, 280, error_db=-20, shape=NARROW_LTE)
    sounding = changed(true, true.response, carriers, offsets_hz=1000)
    early, late = sorted(sounding.paths)
    assert (early.delay_s, late.delay_s) == pytest.approx((0, 1.5e-6), abs=3e-8)
    assert (early.doppler_hz, late.doppler_hz) == pytest.approx((1870, 130), abs=3)
    assert (early.power_db, late.power_db) == pytest.approx((-3, -3), abs=0.2)


def test_paths_that_are_too_close_are_said_to_be_merged():
    close = ChannelProfile([0, 0.5e-6], [0, 0], "line", [10, -10])
    sounding = true_sounding(FadingChannel(close, RATE), RATE, 400, shape=NARROW_LTE)
    (path,) = sounding.paths
    assert path.delay_spread_s > 1e-7
    assert any("delay spread is below the resolution, 1.8 µs" in x for x in sounding.caveats)


def test_a_weak_echo_is_found_and_comes_second():
    profile = ChannelProfile([0, 6e-6], [-20, 0], "static")
    strong, weak = true_sounding(FadingChannel(profile, RATE), RATE, 100).paths
    assert (strong.delay_s, weak.delay_s) == pytest.approx((6e-6, 0), abs=5e-8)
    assert weak.power_db == pytest.approx(-20, abs=1)


def test_symbols_whose_stated_error_stands_out_are_no_spread():
    still = true_sounding(FadingChannel("awgn", RATE), RATE, 400)
    response, error = still.response.copy(), still.error.copy()
    response[:, :, 200:250] *= np.exp(1j * np.arange(112))
    error[:, :, 200:250] *= 100
    assert Sounding(still.times_s, still.frequencies_hz, response, error).delay_spread_s < 5e-8


def test_what_is_too_short_has_no_doppler_spread():
    sounding = true_sounding(FadingChannel("etu", RATE, doppler_hz=500), RATE, 200, burst=2)
    assert np.isnan(sounding.doppler_spread_hz) and sounding.delay_spread_s > 5e-7
    assert any("too short" in each for each in sounding.caveats)


def test_nothing_has_no_spread():
    for symbols in 0, 5:
        with pytest.raises(ValueError, match="holds no channel"):
            _ = Sounding(np.arange(symbols), [0, 1], np.zeros((symbols, 2))).paths


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 0], [0, 1], np.ones((2, 2))), "times_s must ascend"),
        (([0, 1], [1, 0], np.ones((2, 2))), "frequencies_hz must ascend"),
        (([0], [0, 1, 2.5], np.ones((1, 3))), "must lie on a grid"),
        (([0], [0, 1], np.ones((2, 1))), "must end in .symbols, carriers"),
        (([0], [0, 1], [[1, np.nan]]), "must be finite"),
        (([0], [0, 1], [[1, 1]], [1, 2, 3]), "error must fit"),
        (([0], [0, 1], [[1, 1]], -1), "must be a variance"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        Sounding(*arguments)


@pytest.mark.parametrize(("symbols", "burst"), [(1, None), (2000, 20)])
def test_the_page_is_drawn(tmp_path, symbols, burst):
    channel = FadingChannel("etu", RATE, doppler_hz=500, antennas=2)
    true_sounding(channel, RATE, symbols, burst=burst).plot(tmp_path / "a.svg")
    assert "Doppler over time" in (tmp_path / "a.svg").read_text()
