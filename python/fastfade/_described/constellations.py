# SPDX-License-Identifier: GPL-3.0-or-later
"""The constellations of a waveform's data cells."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._checks import finite_array

MOST_CONSTELLATIONS = 32


@dataclasses.dataclass(frozen=True)
class Points:
    """A constellation, by its name or as a list in which point i carries the digits of i."""

    given: str | tuple[complex, ...]

    @classmethod
    def of(cls, constellation: Any) -> "Points":
        """From a name, a list of points, or one of GNU Radio's `digital.constellation`."""
        if isinstance(constellation, Points):
            return constellation
        if hasattr(constellation, "dimensionality"):
            if constellation.dimensionality() != 1:
                raise ValueError("a digital.constellation must have dimensionality 1")
            constellation = constellation.points()
        if not isinstance(constellation, str):
            constellation = tuple(finite_array("constellation", constellation, np.complex64, 1))
        points = cls(constellation)
        points.native()
        return points

    def native(self, gain: float = 1.0) -> Any:
        if isinstance(self.given, str):
            return _native.Constellation(self.given, gain)
        return _native.listed_constellation([gain * complex(point) for point in self.given])

    @property
    def bits(self) -> int:
        return int(self.native().bits)

    @property
    def listed(self) -> NDArray[np.complex64]:
        """The points by number. The most significant digit of a number is sent first."""
        bits = self.bits
        labels = [int(f"{number:0{bits}b}"[::-1], 2) for number in range(1 << bits)]
        return np.asarray(self.native().points, np.complex64)[labels]

    def __str__(self) -> str:
        return self.given if isinstance(self.given, str) else f"{len(self.given)} points"


def cell_mask(name: str, values: Any, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    mask = finite_array(name, values, np.complex128, 2)
    if mask.shape != shape:
        raise ValueError(f"{name} must have the shape of known, {shape}, not {mask.shape}")
    if ((mask != 0) & (mask != 1)).any():
        raise ValueError(f"{name} must hold only True and False")
    return np.asarray(mask != 0)


def assign(constellation: Any, data: NDArray[np.bool_]) -> tuple[list[Points], NDArray[np.int8]]:
    """The constellations in use, and for each cell the place of its own among them, or -1."""
    is_regions = isinstance(constellation, list | tuple) and all(
        isinstance(each, list | tuple) and len(each) == 2 and np.ndim(each[0]) == 2
        for each in constellation
    )
    regions = constellation if is_regions else [(data, constellation)]
    found: list[Points] = []
    places = np.full(data.shape, -1, np.int8)
    for cells, given in regions:
        points = Points.of(given)
        if points not in found:
            found.append(points)
        if len(found) > MOST_CONSTELLATIONS:
            raise ValueError(f"a waveform may have at most {MOST_CONSTELLATIONS} constellations")
        places[cell_mask("a constellation's cells", cells, data.shape) & data] = found.index(points)
    if (bare := np.argwhere(data & (places < 0))).size:
        raise ValueError(
            f"the data cell of symbol {bare[0, 0]} at carrier {bare[0, 1] - data.shape[1] // 2} "
            "has no constellation"
        )
    return found, places
