# SPDX-License-Identifier: GPL-3.0-or-later
"""What cheap radios do to an 802.11a signal at 20 MS/s."""

import numpy as np

from .packet_link import FOUR_PATHS, through_channel


def through_a_real_radio(sent, cfo_hz, seed, backoff_db=6, linewidth_hz=1000):
    """IQ imbalance of 0.5 dB and 3 degrees, a Rapp amplifier, Wiener phase noise, a still channel
    of four paths at 30 dB, and 8-bit samples."""
    rms = np.sqrt(np.mean(np.abs(sent[sent != 0]) ** 2))
    skewed = sent.real + 1j * 10 ** (0.5 / 20) * np.exp(1j * np.radians(3)) * sent.imag
    compressed = skewed / (1 + (np.abs(skewed) / (rms * 10 ** (backoff_db / 20))) ** 4) ** 0.25
    steps = np.random.default_rng(seed).normal(
        0, np.sqrt(2 * np.pi * linewidth_hz / 20e6), len(sent)
    )
    noisy = compressed * np.exp(1j * np.cumsum(steps))
    received = through_channel(noisy, "80211a", FOUR_PATHS, 30, seed, cfo_hz=cfo_hz)
    counts = received.view(np.float32) * (30 / np.std(received))
    return np.clip(np.round(counts), -128, 127).astype(np.float32).view(np.complex64)
