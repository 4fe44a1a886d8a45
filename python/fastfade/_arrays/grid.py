# SPDX-License-Identifier: GPL-3.0-or-later
"""Which cells of an OFDM signal are pilots, and which carry data."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _native
from .._checks import finite_array, whole_number, whole_numbers
from .._described.constellations import Points
from .._described.limits import MAX_SYMBOLS

Carriers = NDArray[np.int64]

_NO_CARRIERS: Carriers = np.empty(0, np.int64)


def _rows(name: str, values: Any) -> list[Any]:
    """A flat list is one row, for every symbol."""
    try:
        rows = list(values)
    except TypeError:
        raise ValueError(f"{name} must be a list, or a list of rows, not {values!r:.60}") from None
    return rows if rows and np.ndim(rows[0]) > 0 else [rows]


def _carrier_rows(name: str, values: Any) -> list[Carriers]:
    return [whole_numbers(name, row) for row in _rows(name, values)]


def _regions(modulation: Any, data: list[Carriers]) -> list[tuple[list[Carriers], Points]]:
    """Each constellation, with the rows of carriers that have it."""
    is_listed = isinstance(modulation, list | tuple) and len(modulation) > 0
    if not (is_listed and all(isinstance(each, list | tuple) for each in modulation)):
        return [(data, Points.of(modulation))]
    if any(len(each) != 2 for each in modulation):
        raise ValueError(
            "modulation must be a constellation, or a list of (carriers, constellation)"
        )
    return [
        (_carrier_rows("modulation's carriers", rows), Points.of(given))
        for rows, given in modulation
    ]


def _preamble_rows(preamble: ArrayLike | None, fft_len: int) -> NDArray[np.complex64]:
    rows = [] if preamble is None else _rows("preamble", preamble)
    if all(np.size(row) == 0 for row in rows):
        return np.empty((0, 0), np.complex64)
    cells = finite_array("preamble", rows, np.complex64, 2)
    if cells.shape[1] != fft_len:
        raise ValueError(f"preamble must have shape [symbols, {fft_len}], not {cells.shape}")
    return cells


class Grid(_native.Grid):
    """The layout of an OFDM signal in time and frequency.

    Carriers are signed, with 0 at DC; those that are not listed are empty. Each list of rows
    gives one row per OFDM symbol and repeats cyclically, so pilots can move. A row may be empty.
    Symbols are numbered from the preamble's first, and the rows begin after its last.

    Args:
        fft_len: From 16 to 32,768.
        cp_len: The cyclic prefix, in samples. Or a list: those of the preamble's symbols, and
            then those that repeat.
        data_carriers: A list, or a list of rows.
        pilot_carriers: A list, or a list of rows.
        pilot_symbols: The pilots' values, on the scale of the constellation: a list of rows.
        modulation: ``bpsk``, ``qpsk``, ``8psk``, ``16qam``, ``64qam`` or ``256qam``, Gray-mapped
            and of unit power; a list of points, where point i carries the digits of i, the most
            significant first; or a ``digital.constellation``. Where cells differ, a list of
            ``(carriers, constellation)``, in which a later one overrides an earlier.
        opaque_carriers: A list, or a list of rows: cells as strong as the data, of any
            constellation, which nobody wants.
        preamble: Known symbols that are sent once, ``[symbols, fft_len]`` with DC at column
            ``fft_len // 2``.
    """

    def __init__(
        self,
        fft_len: int,
        cp_len: int | ArrayLike,
        data_carriers: ArrayLike | Sequence[ArrayLike],
        pilot_carriers: ArrayLike | Sequence[ArrayLike],
        pilot_symbols: ArrayLike | Sequence[ArrayLike],
        modulation: Any = "qpsk",
        *,
        opaque_carriers: ArrayLike | Sequence[ArrayLike] = (),
        preamble: ArrayLike | None = None,
    ) -> None:
        fft_len = whole_number("fft_len", fft_len)
        self._data = _carrier_rows("data_carriers", data_carriers)
        self._pilots = _carrier_rows("pilot_carriers", pilot_carriers)
        self._opaque = _carrier_rows("opaque_carriers", opaque_carriers)
        self._values = [
            finite_array("pilot_symbols", row, np.complex64, 1)
            for row in _rows("pilot_symbols", pilot_symbols)
        ]
        self._preamble = _preamble_rows(preamble, fft_len)
        self._regions = _regions(modulation, self._data)
        self._constellations = [points.native() for _, points in self._regions]
        self._cp_lens = self._checked_prefixes(cp_len)
        if self.data_len == 0:
            raise ValueError("data_carriers must list at least 1 carrier for some symbol")
        if self.period > MAX_SYMBOLS:
            raise ValueError(
                f"the rows of data_carriers, pilot_carriers and pilot_symbols must repeat "
                f"together within {MAX_SYMBOLS} symbols, not {self.period}"
            )
        first = self.preamble_len
        symbols = range(first + self.period)
        layouts = [self._layout(fft_len, n) for n in symbols]
        super().__init__([self.cp_len_at(n) for n in symbols], layouts[first:], layouts[:first])

    def _checked_prefixes(self, cp_len: Any) -> list[int]:
        if np.ndim(cp_len) == 0:
            return [whole_number("cp_len", cp_len)] * (self.preamble_len + 1)
        lens: list[int] = whole_numbers("cp_len", cp_len).tolist()
        if len(lens) <= self.preamble_len:
            raise ValueError(
                f"cp_len must list a prefix for each of the preamble's {self.preamble_len} "
                f"symbols, and then at least one more, not {len(lens)} in all"
            )
        return lens

    def _row(self, rows: Sequence[Any], symbol: int) -> Any:
        if 0 <= symbol < self.preamble_len:
            return _NO_CARRIERS
        return rows[(symbol - self.preamble_len) % len(rows)].copy()

    def _places(self, symbol: int) -> NDArray[np.int64]:
        """For each of a symbol's data cells, the number of its constellation."""
        carriers = self.data_carriers(symbol)
        places = np.full(len(carriers), -1)
        for place, (rows, _) in enumerate(self._regions):
            places[np.isin(carriers, self._row(rows, symbol))] = place
        if (places < 0).any():
            raise ValueError(
                f"modulation gives no constellation to data carrier {carriers[places < 0][0]} "
                f"of symbol {symbol}"
            )
        return places

    def _layout(self, fft_len: int, symbol: int) -> Any:
        carriers, places = self.data_carriers(symbol), self._places(symbol)
        others = (
            self.pilot_carriers(symbol).tolist(),
            self.pilot_symbols(symbol).tolist(),
            self._row(self._opaque, symbol).tolist(),
        )
        used = np.unique(places).tolist() or [0]
        if len(used) == 1:
            return _native.SymbolLayout(
                fft_len, carriers.tolist(), self._constellations[used[0]], *others
            )
        if (np.diff(carriers) < 0).any():
            raise ValueError(
                f"data_carriers must rise in symbol {symbol}, since it has several constellations"
            )
        groups = [(carriers[places == n].tolist(), self._constellations[n]) for n in used]
        pilots, values, opaque = others
        return _native.described_layout(fft_len, groups, pilots, [values], opaque, False)

    @property
    def preamble_len(self) -> int:
        """The symbols that are sent once, before those that repeat."""
        return len(self._preamble)

    @property
    def period(self) -> int:
        """The symbols after which the grid repeats."""
        lists: list[list[Any]] = [self._data, self._pilots, self._values, self._opaque]
        lists += [rows for rows, _ in self._regions]
        return math.lcm(len(self._cp_lens) - self.preamble_len, *map(len, lists))

    @property
    def _densest(self) -> int:
        return int(np.argmax([each.bits for each in self._constellations]))

    @property
    def modulation(self) -> str:
        """The name of `constellation`, or the number of its points."""
        return str(self._regions[self._densest][1])

    @property
    def constellation(self) -> NDArray[np.complex64]:
        """The points by label. Bit i of a label is the i-th bit sent. Of several, the largest."""
        return np.asarray(self._constellations[self._densest].points)

    @property
    def bits_per_cell(self) -> int:
        """Of `constellation`."""
        return int(self._constellations[self._densest].bits)

    @property
    def data_len(self) -> int:
        """Data cells in the symbol that has the most: the length of a row of data."""
        return max(map(len, self._data))

    @functools.cached_property
    def bit_len(self) -> int:
        """Bits in the symbol that has the most: the length of a row of LLRs."""
        bits = np.array([each.bits for each in self._constellations])
        return max(int(bits[self._places(self.preamble_len + n)].sum()) for n in range(self.period))

    @property
    def pilot_len(self) -> int:
        """Pilots in the symbol that has the most, and at least 1: the length of a row of pilots."""
        return max(1, *map(len, self._pilots), *map(np.count_nonzero, self._preamble))

    def cp_len_at(self, symbol: int) -> int:
        """A symbol's prefix. Where they differ, `cp_len` is the most common."""
        if 0 <= symbol < self.preamble_len:
            return self._cp_lens[symbol]
        repeated = len(self._cp_lens) - self.preamble_len
        return self._cp_lens[self.preamble_len + (symbol - self.preamble_len) % repeated]

    def data_carriers(self, symbol: int = 0) -> NDArray[np.int64]:
        return np.asarray(self._row(self._data, symbol))

    def pilot_carriers(self, symbol: int = 0) -> NDArray[np.int64]:
        if 0 <= symbol < self.preamble_len:
            return np.flatnonzero(self._preamble[symbol]) - self._preamble.shape[1] // 2
        return np.asarray(self._row(self._pilots, symbol))

    def pilot_symbols(self, symbol: int = 0) -> NDArray[np.complex64]:
        if 0 <= symbol < self.preamble_len:
            return np.asarray(self._preamble[symbol][self._preamble[symbol] != 0])
        return np.asarray(self._row(self._values, symbol))

    def fill(self, data: ArrayLike) -> NDArray[np.complex64]:
        """The cells ``[symbols, fft_len]`` that carry `data`, ``[symbols, data_len]``.

        A symbol with fewer data cells takes the start of its row. Opaque cells are left at 0.
        """
        rows = finite_array("data", data, np.complex64, 2)
        if rows.shape[1] != self.data_len:
            raise ValueError(f"data must have shape [symbols, {self.data_len}], not {rows.shape}")
        cells = np.zeros((len(rows), self.fft_len), np.complex64)
        centre, period = self.fft_len // 2, self.period
        for n in range(min(self.preamble_len + period, len(rows))):
            alike = slice(n, n + 1) if n < self.preamble_len else slice(n, None, period)
            carriers = self.data_carriers(n)
            cells[alike, centre + carriers] = rows[alike, : len(carriers)]
            cells[alike, centre + self.pilot_carriers(n)] = self.pilot_symbols(n)
        return cells

    def __reduce__(self) -> tuple[Any, ...]:
        make = functools.partial(type(self), opaque_carriers=self._opaque, preamble=self._preamble)
        regions = [(rows, points.given) for rows, points in self._regions]
        return make, (self.fft_len, self._cp_lens, self._data, self._pilots, self._values, regions)

    def __repr__(self) -> str:
        return (
            f"<Grid fft_len={self.fft_len} cp_len={self.cp_len}, {self.data_len} "
            f"{self.modulation} cells and {len(self._pilots[0])} pilots a symbol>"
        )
