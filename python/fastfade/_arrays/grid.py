# SPDX-License-Identifier: GPL-3.0-or-later
"""Which cells of an OFDM signal are pilots, and which carry data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._checks import finite_array, whole_number, whole_numbers

_MAX_PERIOD = 4096


def _rows(name: str, values: Any) -> list[Any]:
    """A flat list is one row, for every symbol."""
    try:
        rows = list(values)
    except TypeError:
        raise ValueError(f"{name} must be a list, or a list of rows, not {values!r:.60}") from None
    return rows if rows and np.ndim(rows[0]) > 0 else [rows]


class Grid(_native.Grid):
    """The layout of an OFDM signal in time and frequency.

    Carriers are signed, with 0 at DC; those that are not listed are empty. Each list of rows
    gives one row per OFDM symbol and repeats cyclically, so pilots can move.

    Args:
        fft_len: From 16 to 8192.
        cp_len: The cyclic prefix, in samples.
        data_carriers: A list, or a list of rows of one length.
        pilot_carriers: A list, or a list of rows.
        pilot_symbols: The pilots' values: a list of rows.
        modulation: ``bpsk``, ``qpsk``, ``8psk``, ``16qam`` or ``64qam``; Gray-mapped, unit power.
    """

    def __init__(
        self,
        fft_len: int,
        cp_len: int,
        data_carriers: ArrayLike | Sequence[ArrayLike],
        pilot_carriers: ArrayLike | Sequence[ArrayLike],
        pilot_symbols: ArrayLike | Sequence[ArrayLike],
        modulation: str = "qpsk",
    ) -> None:
        fft_len = whole_number("fft_len", fft_len)
        self._data = [
            whole_numbers("data_carriers", row) for row in _rows("data_carriers", data_carriers)
        ]
        self._pilots = [
            whole_numbers("pilot_carriers", row) for row in _rows("pilot_carriers", pilot_carriers)
        ]
        self._values = [
            finite_array("pilot_symbols", row, np.complex64, 1)
            for row in _rows("pilot_symbols", pilot_symbols)
        ]
        self._modulation = str(modulation)
        self._constellation = _native.Constellation(self._modulation)

        counts = sorted({len(row) for row in self._data})
        if len(counts) > 1 or counts == [0]:
            raise ValueError(
                f"data_carriers must list the same number of carriers, at least 1, for every "
                f"symbol, not {counts}"
            )
        if self.period > _MAX_PERIOD:
            raise ValueError(
                f"the rows of data_carriers, pilot_carriers and pilot_symbols must repeat "
                f"together within {_MAX_PERIOD} symbols, not {self.period}"
            )
        cycle = [
            _native.SymbolLayout(
                fft_len,
                self.data_carriers(n).tolist(),
                self._constellation,
                self.pilot_carriers(n).tolist(),
                self.pilot_symbols(n).tolist(),
            )
            for n in range(self.period)
        ]
        super().__init__(whole_number("cp_len", cp_len), cycle, [])

    @property
    def period(self) -> int:
        """The symbols after which the grid repeats."""
        return math.lcm(len(self._data), len(self._pilots), len(self._values))

    @property
    def modulation(self) -> str:
        return self._modulation

    @property
    def constellation(self) -> NDArray[np.complex64]:
        """The points by label. Bit i of a label is the i-th bit sent."""
        return np.asarray(self._constellation.points)

    @property
    def bits_per_cell(self) -> int:
        return int(self._constellation.bits)

    @property
    def data_len(self) -> int:
        """Data cells in a symbol."""
        return len(self._data[0])

    def data_carriers(self, symbol: int = 0) -> NDArray[np.int64]:
        return self._data[symbol % len(self._data)].copy()

    def pilot_carriers(self, symbol: int = 0) -> NDArray[np.int64]:
        return self._pilots[symbol % len(self._pilots)].copy()

    def pilot_symbols(self, symbol: int = 0) -> NDArray[np.complex64]:
        return self._values[symbol % len(self._values)].copy()

    def fill(self, data: ArrayLike) -> NDArray[np.complex64]:
        """The cells ``[symbols, fft_len]`` that carry `data`, ``[symbols, data_len]``."""
        rows = finite_array("data", data, np.complex64, 2)
        if rows.shape[1] != self.data_len:
            raise ValueError(f"data must have shape [symbols, {self.data_len}], not {rows.shape}")
        cells = np.zeros((len(rows), self.fft_len), np.complex64)
        centre, period = self.fft_len // 2, self.period
        for n in range(min(period, len(rows))):
            cells[n::period, centre + self.data_carriers(n)] = rows[n::period]
            cells[n::period, centre + self.pilot_carriers(n)] = self.pilot_symbols(n)
        return cells

    def __reduce__(self) -> tuple[Any, ...]:
        rows = (self._data, self._pilots, self._values)
        return type(self), (self.fft_len, self.cp_len, *rows, self._modulation)

    def __repr__(self) -> str:
        return (
            f"<Grid fft_len={self.fft_len} cp_len={self.cp_len}, {self.data_len} "
            f"{self._modulation} cells and {len(self._pilots[0])} pilots a symbol>"
        )
