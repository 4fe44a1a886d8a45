# SPDX-License-Identifier: GPL-3.0-or-later
"""The LTE downlinks in the folder that FASTFADE_LTE names: srsRAN's, and real ones."""

import hashlib
import json
import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import fastfade

RATE = 1.92e6
MADE = ("qpsk", "16qam", "16qam-two-ports", "64qam")
RATES = {
    "air-cell301.sc8": 19.2e6,
    "air-cell216.sc8": RATE,
    "air-cell22.cu8": RATE,
    "lab-cell1.cf32": RATE,
}
TWO_MASTS = fastfade.ChannelProfile([0, 1.5e-6], [0, 0], "line", [1, -1])
needed = pytest.mark.skipif(
    "FASTFADE_LTE" not in os.environ, reason="FASTFADE_LTE does not name a folder of LTE signals"
)


def path_of(name):
    return Path(os.environ["FASTFADE_LTE"]) / name


def read(name):
    if name.endswith("cf32"):
        return np.fromfile(path_of(name), np.complex64)
    parts = np.fromfile(path_of(name), np.uint8 if name.endswith("cu8") else np.int8)
    return ((parts - 127.5 * name.endswith("cu8")) / 128).astype(np.float32).view(np.complex64)


def made(name):
    """Its settings, and its samples as [ports, count]."""
    facts = json.loads(path_of(f"{name}.json").read_text())
    return facts, np.array([read(each) for each in facts["files"]])


def through_channel(ports, profile, doppler_hz, snr_db, seed):
    """Each port has its own draw. The SNR is per sample, of all the ports."""
    rng = np.random.default_rng(seed)
    heard = sum(
        fastfade.FadingChannel(
            profile, RATE, doppler_hz=doppler_hz, seed=int(rng.integers(1 << 60))
        ).process(each)
        for each in ports
    )
    deviation = np.sqrt(np.mean(abs(ports) ** 2) * len(ports) / 2 / 10 ** (snr_db / 10))
    return heard + deviation * rng.standard_normal(2 * len(heard), np.float32).view(np.complex64)


def delivered(facts, frames, first_subframe=20):
    """The share of the blocks from that subframe on."""
    heard = {hashlib.sha256(frame.payload).hexdigest() for frame in frames if frame.ok}
    return np.mean([block["sha256"] in heard for block in facts["blocks"][first_subframe:]])
