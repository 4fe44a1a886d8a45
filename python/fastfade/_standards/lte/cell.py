# SPDX-License-Identifier: GPL-3.0-or-later
"""A cell's settings, and where they put things in its radio frame (36.211).

A *place* is an index into the frame's resource grid of [symbols, carriers], flattened.
"""

import dataclasses
import functools

import numpy as np
from numpy.typing import NDArray

from .sequences import SECTORS, Values, primary_sync, reference_signal, secondary_sync

Places = NDArray[np.int64]
Mask = NDArray[np.bool_]

SPACING_HZ = 15e3
SUBFRAMES = 10
FRAME_S = 0.01
FRAME_NUMBERS = 1024
BLOCK_CARRIERS = 12
#: By resource blocks: the channel's width in Hz, and the usual size of the FFT.
BANDWIDTHS = {
    6: (1.4e6, 128), 15: (3e6, 256), 25: (5e6, 512), 50: (10e6, 1024), 75: (15e6, 1536),
    100: (20e6, 2048),
}  # fmt: skip
#: The synchronisation signals and the broadcast channel lie in this many blocks in the middle.
MIDDLE_PRB = 6

#: Table 4.2-2: Downlink, Special and Uplink subframes.
_TDD_PATTERNS = (
    "DSUUUDSUUU", "DSUUDDSUUD", "DSUDDDSUDD", "DSUUUDDDDD", "DSUUDDDDDD", "DSUDDDDDDD",
    "DSUUUDSUUD",
)  # fmt: skip
#: Table 4.2-1: the downlink symbols of a special subframe, with the normal and the extended prefix.
_SPECIAL_SYMBOLS = ((3, 9, 10, 11, 12, 3, 9, 10, 11), (3, 8, 9, 10, 3, 8, 9, 5, 3))


@dataclasses.dataclass(frozen=True)
class Cell:
    """What is known of a cell. The defaults stand for what has not been read yet."""

    # From the synchronisation signals.
    identity: int
    is_tdd: bool = False
    is_extended: bool = False  #: its prefix
    # From the MIB.
    ports: int = 1
    prb: int = MIDDLE_PRB
    phich_sixths: int = 6  #: N_g, times 6
    is_phich_extended: bool = False
    # From the first system information block. The downlink of the defaults is part of every other.
    tdd_config: int | None = None
    special_config: int = 0

    @property
    def symbols(self) -> int:
        """In a subframe."""
        return 12 if self.is_extended else 14

    @property
    def carriers(self) -> int:
        return BLOCK_CARRIERS * self.prb

    @property
    def shape(self) -> tuple[int, int]:
        return SUBFRAMES * self.symbols, self.carriers

    def prefixes(self, fft_len: int) -> list[int]:
        """Of each symbol of the frame, for a multiple of 128."""
        slot = [32] * 6 if self.is_extended else [10] + [9] * 6
        return [each * fft_len // 128 for each in slot] * 2 * SUBFRAMES

    def columns(self, fft_len: int) -> Places:
        """Each carrier's, in an array with DC at column fft_len // 2."""
        carriers = np.arange(self.carriers) - self.carriers // 2
        return np.asarray(carriers + (carriers >= 0) + fft_len // 2)

    def is_special(self, subframe: int) -> bool:
        return self.is_tdd and _TDD_PATTERNS[self.tdd_config or 0][subframe] == "S"

    def downlink_symbols(self, subframe: int) -> int:
        if self.is_special(subframe):
            return _SPECIAL_SYMBOLS[self.is_extended][self.special_config]
        is_uplink = self.is_tdd and _TDD_PATTERNS[self.tdd_config or 0][subframe] == "U"
        return 0 if is_uplink else self.symbols

    @property
    def downlink_rows(self) -> Mask:
        counts = [self.downlink_symbols(subframe) for subframe in range(SUBFRAMES)]
        return np.asarray(np.greater.outer(counts, np.arange(self.symbols)).ravel())

    @property
    def sync_rows(self) -> tuple[int, int]:
        """Those of the secondary and the primary signal, in each half of the frame."""
        if self.is_tdd:
            return self.symbols - 1, self.symbols + 2
        return self.symbols // 2 - 2, self.symbols // 2 - 1

    def middle(self, count: int = BLOCK_CARRIERS * MIDDLE_PRB) -> slice:
        return slice((self.carriers - count) // 2, (self.carriers + count) // 2)


@functools.lru_cache(16)
def reference_signals(cell: Cell) -> Values:
    """6.10.1.2, as [ports, symbols, carriers]."""
    grid = np.zeros((cell.ports, *cell.shape), np.complex64)
    per_slot = cell.symbols // 2
    for row in np.flatnonzero(cell.downlink_rows).tolist():
        slot, symbol = divmod(row, per_slot)
        # The ports that send in this symbol, each with whether it takes the later carriers.
        senders = {0: {0: 0, 1: 1}, per_slot - 3: {0: 1, 1: 0}, 1: {2: slot, 3: slot + 1}}
        for port, is_later in senders.get(symbol, {}).items():
            if port < cell.ports:
                values = reference_signal(cell.identity, cell.is_extended, slot, symbol)
                first = (3 * is_later + cell.identity) % 6
                grid[port, row, first::6] = values[110 - cell.prb : 110 + cell.prb]
    return grid


def sync_signals(cell: Cell) -> Values:
    """6.11, as [symbols, carriers]."""
    grid = np.zeros(cell.shape, np.complex64)
    group, sector = divmod(cell.identity, SECTORS)
    secondary, primary = cell.sync_rows
    for half, rows in enumerate(np.split(grid, 2)):
        rows[secondary, cell.middle(62)] = secondary_sync(sector)[group, half]
        rows[primary, cell.middle(62)] = primary_sync(sector)
    return grid


def _broadcast_rows(cell: Cell) -> slice:
    return slice(cell.symbols // 2, cell.symbols // 2 + 4)


@functools.lru_cache(16)
def broadcast_places(cell: Cell) -> Places:
    """6.6.4. It leaves room for the reference signals of four ports, however many there are."""
    cells = np.zeros(cell.shape, bool)
    cells[_broadcast_rows(cell), cell.middle()] = True
    return np.flatnonzero(cells & ~reference_signals(dataclasses.replace(cell, ports=4)).any(0))


@functools.lru_cache(16)
def shared_cells(cell: Cell) -> Mask:
    """6.3.5: those that the shared channel may have, where the control region leaves them."""
    cells = cell.downlink_rows[:, None] & ~reference_signals(cell).any(0)
    cells[_broadcast_rows(cell), cell.middle()] = False
    for rows in np.split(cells, 2):
        rows[list(cell.sync_rows), cell.middle()] = False
    return np.asarray(cells)


#: The resource blocks of each of a subframe's two slots.
Allocation = tuple[tuple[int, ...], tuple[int, ...]]


@functools.lru_cache(128)
def shared_places(cell: Cell, subframe: int, control_symbols: int, blocks: Allocation) -> Places:
    given = np.zeros((2, cell.prb), bool)
    for slot, own in enumerate(blocks):
        given[slot, list(own)] = True
    cells = given.repeat(cell.symbols // 2, 0).repeat(BLOCK_CARRIERS, 1)
    cells[:control_symbols] = False
    first = subframe * cell.symbols
    cells &= shared_cells(cell)[first : first + cell.symbols]
    return np.flatnonzero(cells) + first * cell.carriers
