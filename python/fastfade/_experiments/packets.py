# SPDX-License-Identifier: GPL-3.0-or-later
"""Test signals made of packets."""

import numpy as np
from numpy.typing import NDArray

from .._arrays.packets import modulate
from .._checks import number_within

_GAP_SAMPLES = 500


def random_payloads(count: int, size: int, seed: int) -> list[bytes]:
    number_within("the packet size in bytes", size, 1, 65535)
    rng = np.random.default_rng([seed, 1])  # apart from the channel's
    return [rng.bytes(size) for _ in range(count)]


def burst_train(
    payloads: list[bytes],
    waveform: str,
    modulation: str,
    code_rate: str,
    code: str = "convolutional",
) -> tuple[NDArray[np.complex64], float]:
    """Frames with silence before and after each, and their mean power without the silence."""
    frames = modulate(
        payloads, waveform, modulation=modulation, code=code, code_rate=code_rate, gap=_GAP_SAMPLES
    )
    active = len(frames) - _GAP_SAMPLES * (len(payloads) - 1)
    return np.pad(frames, _GAP_SAMPLES), float(np.sum(np.abs(frames) ** 2) / active)
