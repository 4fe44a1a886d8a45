# SPDX-License-Identifier: GPL-3.0-or-later
"""Test signals made of packets."""

import numpy as np
from numpy.typing import NDArray

from .._arrays.packets import KnownWaveform, is_continuous, modulate
from .._checks import number_within

GAP_SAMPLES = 500


def gap_between(waveform: KnownWaveform) -> int:
    return 0 if is_continuous(waveform) else GAP_SAMPLES


def random_payloads(count: int, size: int, seed: int) -> list[bytes]:
    number_within("the packet size in bytes", size, 1, 1 << 23)
    rng = np.random.default_rng([seed, 1])  # apart from the channel's
    return [rng.bytes(size) for _ in range(count)]


def burst_train(
    payloads: list[bytes],
    waveform: KnownWaveform,
    modulation: str,
    code_rate: str,
    code: str = "convolutional",
) -> tuple[NDArray[np.complex64], float]:
    """Frames with silence before and after each, and their mean power without the silence.

    With two ports, there is a row for each, and the power is that of both.
    """
    gap = gap_between(waveform)
    frames = modulate(
        payloads, waveform, modulation=modulation, code=code, code_rate=code_rate, gap=gap
    )
    active = frames.shape[-1] - gap * (len(payloads) - 1)
    padding = [(0, 0)] * (frames.ndim - 1) + [(GAP_SAMPLES, GAP_SAMPLES)]
    return np.pad(frames, padding), float(np.sum(np.abs(frames) ** 2) / active)
