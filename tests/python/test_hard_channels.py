# SPDX-License-Identifier: GPL-3.0-or-later
"""What the engine corrects, and the effort that it spends."""

import numpy as np
import pytest
from gnuradio import fastfade
from reference.hard_channels import LINKS, delivered
from reference.packet_link import FOUR_PATHS, random_packets, through_channel

LEAST_SHARES = {"80211p, etu": 0.85, "comb128, hilly": 0.8, "80211p, step of -12 dB": 0.8}


@pytest.mark.parametrize("name", LINKS)
def test_packets_arrive(name):
    assert delivered(name, 60, seed=0) >= LEAST_SHARES.get(name, 0.93)


def test_a_hopeless_frame_gets_one_pass_and_is_reported():
    sent = fastfade.modulate(
        random_packets(30, 500, 0), "80211p", modulation="64qam", code_rate="3/4", gap=200
    )
    samples = through_channel(sent, "80211p", FOUR_PATHS, 10, 0, doppler_hz=2000)
    frames = fastfade.demodulate(samples, "80211p")
    assert len(frames) >= 28
    assert {(frame.status, len(frame.payload)) for frame in frames} == {("bad_crc", 500)}
    assert np.median([frame.iterations for frame in frames]) == 1
