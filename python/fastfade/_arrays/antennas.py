# SPDX-License-Identifier: GPL-3.0-or-later
"""The axis of antennas, which arrays may have before that of symbols."""

import threading
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks import MAX_ANTENNAS, finite_array
from .method_arguments import Setting, settings_text, symbol_rows


def antenna_rows(name: str, values: ArrayLike, *row_shape: int) -> NDArray[np.complex64]:
    """As `symbol_rows`, but with an axis of antennas first where `values` has one more."""
    try:
        dimensions = np.ndim(values)
    except ValueError:
        raise ValueError(f"{name} must have rows of one length, for every antenna") from None
    if dimensions != 2 + len(row_shape):
        return symbol_rows(name, values, *row_shape)
    rows = finite_array(name, values, np.complex64, dimensions)
    if not 1 <= len(rows) <= MAX_ANTENNAS:
        raise ValueError(
            f"{name} must have 1 to {MAX_ANTENNAS} antennas on its first axis, not {len(rows)}"
        )
    for each in rows:
        symbol_rows(name, each, *row_shape)
    return rows


def by_antenna(flat: NDArray[Any], shape: tuple[int, ...], *inner: int) -> NDArray[Any]:
    """From C++'s ``[symbols, antennas, *inner, fft_len]``, for cells of this shape."""
    *antennas, symbols, fft_len = shape
    rows = flat.reshape(symbols, *antennas, *inner, fft_len)
    return np.ascontiguousarray(rows.swapaxes(0, len(antennas)))


def by_symbol(rows: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    """The reverse of `by_antenna`."""
    return rows.swapaxes(0, len(shape) - 2)


class AntennaStream:
    """A C++ stage for as many antennas as the setting `antennas`, or else its first cells, have."""

    def __init__(
        self, make: Callable[[dict[str, str]], Any], settings: Mapping[str, Setting]
    ) -> None:
        self._make = make
        self._settings = settings_text(settings)
        self.native = make(self._settings)
        self.is_running = False
        self.lock = threading.Lock()

    def native_for(self, cells: NDArray[np.complex64]) -> Any:
        antennas = len(cells) if cells.ndim == 3 else 1
        if antennas != self.native.antennas:
            if self.is_running or "antennas" in self._settings:
                reason = "is set" if "antennas" in self._settings else "it has had since reset()"
                raise ValueError(
                    f"y must have {self.native.antennas} antenna(s), as {reason}, not {antennas}"
                )
            self.native = self._make(self._settings | {"antennas": str(antennas)})
        self.is_running |= cells.size > 0
        return self.native
