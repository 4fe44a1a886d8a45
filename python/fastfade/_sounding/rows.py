# SPDX-License-Identifier: GPL-3.0-or-later
"""The symbols of a sounding, whole or in part, and the carriers that they share."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]

SYMBOL_AXIS = 2
_MOST_PLACES = 1 << 16  # twice the longest FFT
_GRID_TOLERANCE = 1e-3  # of a step: far above the rounding of a float32


class Band:
    """Carriers on an even grid, in which some may be missing."""

    def __init__(self, frequencies_hz: Reals, spacing_hz: float | None = None) -> None:
        steps_hz = np.diff(frequencies_hz)
        if len(frequencies_hz) == 0 or not (steps_hz > 0).all():
            raise ValueError("frequencies_hz must ascend, and be at least 1")
        if spacing_hz is None and not len(steps_hz):
            raise ValueError("a lone carrier needs spacing_hz")
        self.frequencies_hz = frequencies_hz
        #: The inverse of the time over which a symbol's response is the mean.
        self.spacing_hz = float(steps_hz.min() if spacing_hz is None else spacing_hz)
        if not 0 < self.spacing_hz < np.inf:
            raise ValueError(f"spacing_hz must be above 0, not {self.spacing_hz:g}")
        steps = steps_hz / self.spacing_hz
        whole = np.rint(steps)
        if (np.abs(steps - whole) > _GRID_TOLERANCE * whole).any() or whole.sum() > _MOST_PLACES:
            raise ValueError(
                f"frequencies_hz must lie on a grid of up to {_MOST_PLACES} steps of "
                f"{self.spacing_hz:g} Hz, which spacing_hz sets"
            )
        stride = int(np.gcd.reduce(whole.astype(int))) or 1
        #: Of the coarsest grid that holds them. Delays are known but for multiples of its inverse.
        self.step_hz = stride * self.spacing_hz
        self.places = np.r_[0, np.cumsum(whole.astype(int))] // stride

    @property
    def width_hz(self) -> float:
        return float(self.places[-1] + 1) * self.step_hz


@dataclass(frozen=True, eq=False)
class Rows:
    """The fields of `Sounding`. `response` and `error` are arrays, or a file's, sliced as those."""

    times_s: Reals
    stretches: NDArray[np.int64]
    offsets_hz: Reals
    response: Any
    error: Any

    def __len__(self) -> int:
        return len(self.times_s)

    def __getitem__(self, part: slice | NDArray[np.bool_]) -> Rows:
        lists = self.times_s[part], self.stretches[part], self.offsets_hz[part]
        return Rows(*lists, self.response[:, :, part], self.error[:, :, part])

    @property
    def cells_per_symbol(self) -> int:
        antennas, ports, _, carriers = self.response.shape
        return int(antennas * ports * carriers)

    @property
    def stretch_bounds(self) -> NDArray[np.int64]:
        """The first row of each stretch, and then the number of rows."""
        return np.asarray(np.r_[0, np.flatnonzero(np.diff(self.stretches)) + 1, len(self)])

    def by_stretch(self) -> Iterator[slice]:
        return itertools.starmap(slice, itertools.pairwise(self.stretch_bounds.tolist()))

    def pieces(self, cells: int = 1 << 18) -> Iterator[Rows]:
        step = max(cells // self.cells_per_symbol, 1)
        return (self[first : first + step] for first in range(0, len(self), step))

    @staticmethod
    def joined(parts: Sequence[Rows]) -> Rows:
        if len(parts) == 1:
            return parts[0]
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Rows(*(np.concatenate(each, SYMBOL_AXIS * (each[0].ndim > 1)) for each in columns))
