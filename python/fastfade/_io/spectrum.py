# SPDX-License-Identifier: GPL-3.0-or-later
"""The mean power spectrum of a stream, and the band that a signal fills in it."""

import numpy as np
from numpy.typing import NDArray

BINS = 512
#: A centre and a width, as shares of the sample rate.
Band = tuple[float, float]


def running_median(values: NDArray[np.float64], width: int) -> NDArray[np.float64]:
    """`width` is odd."""
    padded = np.pad(values, width // 2, "reflect")
    return np.asarray(np.median(np.lib.stride_tricks.sliding_window_view(padded, width), axis=1))


class Spectrum:
    def __init__(self) -> None:
        self._sum = np.zeros(BINS)
        self._rows = 0

    def add(self, samples: NDArray[np.complex64], max_rows: int) -> None:
        """Takes at most `max_rows` transforms, spread over `samples`."""
        rows = samples[: samples.size // BINS * BINS].reshape(-1, BINS)
        rows = rows[:: len(rows) // max_rows + 1]
        rows = rows[np.isfinite(rows).all(axis=1)]
        window = np.hanning(BINS)
        self._sum += (np.abs(np.fft.fft(rows * window)) ** 2).sum(axis=0) / (window @ window)
        self._rows += len(rows)

    @property
    def power(self) -> NDArray[np.float64]:
        """From -1/2 to 1/2 of the sample rate. White noise of unit power gives 1."""
        return np.fft.fftshift(self._sum) / max(self._rows, 1)

    def occupied_band(self, *, one_sided: bool = False) -> Band | None:
        """None where nothing stands out. A real signal has all that it holds on one side."""
        power = running_median(self.power, 9)  # without the DC spike and spurs
        first = BINS // 2 if one_sided else 0
        power = power[first:]
        floor, top = np.quantile(power, [0.03, 0.99])
        if not top > 2.5 * floor:
            return None
        above = first + np.flatnonzero(power > max(np.sqrt(floor * top), top / 20))
        low, high = int(above[0]), int(above[-1])
        return (low + high) / 2 / BINS - 0.5, (high - low + 1) / BINS
