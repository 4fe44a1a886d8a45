# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel of OFDM symbols as an operator on their cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Complexes = NDArray[np.complexfloating[Any, Any]]


def steering(delays: NDArray[np.float64], fft_len: int) -> Complexes:
    """How each path turns each carrier: ``[paths, fft_len]``, DC at column ``fft_len // 2``."""
    carriers = np.arange(fft_len) - fft_len // 2
    return np.asarray(np.exp(-2j * np.pi * np.outer(delays, carriers) / fft_len))


def to_cells(samples: Complexes) -> Complexes:
    return np.asarray(fft.fftshift(fft.fft(samples, norm="ortho"), axes=-1))


def to_samples(cells: Complexes) -> Complexes:
    return np.asarray(fft.ifft(fft.ifftshift(cells, axes=-1), norm="ortho"))


def faded_samples(cells: Complexes, gains: Complexes, delays: NDArray[np.float64]) -> Complexes:
    """Each symbol after its prefix, for `gains` of shape ``[paths, symbols, fft_len]``."""
    samples = np.zeros_like(cells)
    for gain, turns in zip(gains, steering(delays, cells.shape[1]), strict=True):
        samples += gain * to_samples(cells * turns.astype(cells.dtype))
    return samples
