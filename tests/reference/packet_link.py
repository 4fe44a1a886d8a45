# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets through a simulated channel to a receiver that is told nothing about it."""

import numpy as np
from gnuradio import fastfade

SAMPLE_RATES = {
    "comb128": 2e6,
    "comb512": 8e6,
    "comb2048": 20e6,
    "80211a": 20e6,
    "80211p": 10e6,
    "gr-ofdm": 2e6,
}
SYMBOL_LENS = {
    "comb128": 144,
    "comb512": 576,
    "comb2048": 2304,
    "80211a": 80,
    "80211p": 80,
    "gr-ofdm": 80,
}
PADDING = 300  # samples of silence before and after
FOUR_PATHS = fastfade.ChannelProfile([0, 200e-9, 433e-9, 700e-9], [0, -2, -5, -7])
HILLY_TERRAIN = fastfade.ChannelProfile(
    [0, 0.2e-6, 0.4e-6, 0.6e-6, 15e-6, 17.2e-6], [0, -2, -4, -7, -6, -12]
)


def doppler_hz(waveform, fdt):
    return fdt * SAMPLE_RATES[waveform] / SYMBOL_LENS[waveform]


def random_packets(count, size, seed):
    random = np.random.default_rng(seed)
    return [random.bytes(size) for _ in range(count)]


def through_channel(sent, waveform, profile, snr_db, seed, **channel):
    """The SNR is the frames' mean power over the noise in the whole band."""
    power = np.mean(np.abs(sent[sent != 0]) ** 2)
    simulator = fastfade.FadingChannel(
        profile, SAMPLE_RATES[waveform], snr_db=snr_db, signal_power=power, seed=seed, **channel
    )
    return simulator.process(np.pad(sent, PADDING))


def faded_packets(packets, waveform, profile, snr_db, seed, modulation="qpsk", **channel):
    """With a mean power of 1 while a frame lasts, and 400 samples between frames."""
    sent = fastfade.modulate(packets, waveform, modulation=modulation, gap=400)
    sent /= np.sqrt(np.mean(np.abs(sent[sent != 0]) ** 2))
    return through_channel(sent, waveform, profile, snr_db, seed, **channel)


def share_delivered(packets, delivered):
    return len(set(packets) & set(delivered)) / len(packets)


def good_payloads(frames):
    return [frame.payload for frame in frames if frame.ok]
