# SPDX-License-Identifier: GPL-3.0-or-later
"""Trains between masts that all send, and sweeps that meet a mast."""

import dataclasses

import numpy as np
import pytest
from gnuradio.fastfade import FadingChannel
from release.profile_keys import link

LIGHT = 299_792_458


@pytest.mark.parametrize(
    ("name", "spacing", "distance", "kmh", "doppler_hz"),
    [("hst-sfn", 1000, 50, 350, 872), ("hst-sfn-15", 700, 150, 500, 870)],
)
@pytest.mark.parametrize("time_s", [0, 0.3, 5.1, 23.0, 100.0])
def test_each_of_four_masts_is_heard_as_the_standard_says(
    name, spacing, distance, kmh, doppler_hz, time_s
):
    rate, tone_hz, place = 1e6, 2.1e5, kmh / 3.6 * time_s
    times_s = np.arange(20_000) / rate
    ahead = (place // spacing + np.arange(-1, 3))[:, None] * spacing - place - kmh / 3.6 * times_s
    ranges = np.hypot(ahead, distance)
    powers = ranges**-2.0 / np.sum(ranges**-2.0, axis=0)
    phases = np.cumsum(doppler_hz * ahead / ranges, axis=1) / rate
    tones = np.exp(2j * np.pi * (phases + tone_hz * (times_s - (ranges - distance) / LIGHT)))
    channel = FadingChannel(name, rate, start_s=time_s)
    delays = np.sort(ranges[:, 0] - distance) / LIGHT * rate
    np.testing.assert_allclose(np.sort(channel.delays), delays, atol=1e-6)
    received = channel.process(np.exp(2j * np.pi * tone_hz * times_s))[100:-100]
    paths = np.sqrt(powers) * tones * np.exp(2j * np.pi * (-ranges[:, :1] * doppler_hz * 3.6 / kmh))
    wanted = paths.sum(axis=0)[100:-100]
    assert np.abs(received - wanted).max() < 0.01


def test_delays_move_as_the_stream_goes_on():
    rate = 1e7
    channel = FadingChannel("hst-sfn", rate, doppler_hz=2e5, start_s=0.001)
    tone = np.exp(2j * np.pi * 0.1 * np.arange(200_000))
    received = channel.process(tone)
    later = FadingChannel("hst-sfn", rate, doppler_hz=2e5, start_s=0.001 + 179_200 / rate)
    assert np.abs(later.delays - FadingChannel("hst-sfn", rate).delays).max() > 10
    assert np.abs(later.process(tone[179_200:]) - received[179_200:])[200:].max() < 0.01


@pytest.mark.parametrize("name", ["hst", "hst-1", "hst-sfn"])
def test_a_sweep_begins_at_a_mast_and_covers_the_track(name):
    point = link(name)
    point = dataclasses.replace(point, doppler=point.profile.doppler_hz * 144 / 2e6)

    def shifts_hz(trial):
        gains = point.transmission(trial).gains[:, point.warm_up :]
        nearest = gains[np.abs(gains[:, 0, 0]).argmax()].reshape(2, -1).astype(complex)
        return np.angle(np.sum(nearest[:, 100:] * nearest[:, :-100].conj(), 1)) * 2e4 / (2 * np.pi)

    before, after = shifts_hz(0)
    assert before == pytest.approx(-after, rel=0.05) and before > 5
    assert shifts_hz(2).max() < -0.97 * point.doppler_hz
    assert np.abs(shifts_hz(3)).min() > 0.97 * point.doppler_hz
