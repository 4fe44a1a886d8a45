# SPDX-License-Identifier: GPL-3.0-or-later
"""The control region: its size (PCFICH), and where its messages lie (36.211, 6.7 to 6.9)."""

import dataclasses
import functools

import numpy as np
from numpy.typing import NDArray

from ... import _native
from .cell import Cell, Places
from .sequences import Bits, Llrs, gold, scrambling, signs_of

SI_RNTI = 0xFFFF
#: Those that a cell gives to its users (36.321, 7.1). The others are for paging and broadcasts.
USER_RNTIS = range(1, 0xFFF4)
#: In a control channel element: nine groups of four QPSK cells.
ELEMENT_BITS = 72

#: 36.211, table 6.9-1: how many times the usual PHICH groups a TDD subframe has.
_PHICH_FACTORS = (
    "21---21---", "01--101--1", "00-1000-10", "10---00011", "00--000011", "00-0000010",
    "11---11--1",
)  # fmt: skip


def _groups(cell: Cell, symbol: int) -> Places:
    """6.2.4: the carriers of each resource element group of a symbol, as [groups, 4]."""
    carriers = np.arange(cell.carriers)
    if symbol == 0 or (symbol == 3 and cell.is_extended):
        carriers = carriers[carriers % 3 != cell.identity % 3]
    return carriers.reshape(-1, 4)


def _format_groups(cell: Cell) -> Places:
    return np.asarray((cell.identity + np.arange(4) * cell.prb // 2) % (2 * cell.prb))


@functools.lru_cache(64)
def format_places(cell: Cell, subframe: int) -> Places:
    """6.7.4, in the order of the bits."""
    first = subframe * cell.symbols * cell.carriers
    return np.asarray(first + _groups(cell, 0)[_format_groups(cell)].ravel())


def _is_short(cell: Cell, subframe: int) -> bool:
    """Whether a primary synchronisation signal may follow the second symbol."""
    return cell.is_tdd and subframe in (1, 6)


@functools.lru_cache(64)
def format_words(cell: Cell, subframe: int) -> dict[int, Bits]:
    """What the PCFICH sends for each number of symbols that the region can have."""
    seed = ((subframe + 1) * (2 * cell.identity + 1) << 9) + cell.identity
    most = 2 if _is_short(cell, subframe) else 4
    least = min(3, most) if cell.is_phich_extended else 1
    words = {
        indicator + (cell.prb <= 10): (np.arange(32) % 3 != indicator - 1) ^ gold(seed, 32)
        for indicator in (1, 2, 3)
    }
    return {symbols: word for symbols, word in words.items() if least <= symbols <= most}


def phich_factors(cell: Cell, subframe: int) -> list[int]:
    """Those that a subframe may have: one, unless the TDD configuration is still unknown."""
    if not cell.is_tdd:
        return [1]
    rows = _PHICH_FACTORS if cell.tdd_config is None else [_PHICH_FACTORS[cell.tdd_config]]
    return sorted({int(row[subframe]) for row in rows})


def _free_groups(cell: Cell, subframe: int, symbols: int, phich_factor: int) -> list[Places]:
    """Those of each symbol that neither the PCFICH nor the PHICH (6.9.3) takes."""
    groups = [_groups(cell, symbol) for symbol in range(symbols)]
    groups[0] = np.delete(groups[0], _format_groups(cell), 0)
    is_spread_over_two = cell.is_phich_extended and _is_short(cell, subframe)
    taken: list[list[int]] = [[] for _ in groups]
    for unit in range(phich_factor * -(-cell.phich_sixths * cell.prb // 48)):
        for i in range(3):
            symbol = (unit // 2 + i + 1) % 2 if is_spread_over_two else i * cell.is_phich_extended
            count = len(groups[symbol])
            first = cell.identity * count // len(groups[is_spread_over_two])
            taken[symbol].append((first + unit + i * count // 3) % count)
    return [np.delete(own, gone, 0) for own, gone in zip(groups, taken, strict=True)]


@functools.lru_cache(256)
def message_places(cell: Cell, subframe: int, symbols: int, phich_factor: int) -> Places:
    """6.8.5: those of all control channel elements, in the order of their bits."""
    free = _free_groups(cell, subframe, symbols, phich_factor)
    groups = np.concatenate(free)
    rows = np.repeat(np.arange(symbols), [len(each) for each in free])
    # A group is named by its lowest carrier, be that a reference signal's.
    widths = np.where(groups[:, 3] - groups[:, 0] > 3, 6, 4)
    places = (subframe * cell.symbols + rows)[:, None] * cell.carriers + groups
    in_time_first = places[np.lexsort((rows, groups[:, 0] // widths * widths))]
    sources = np.roll(_native.convolutional_interleaver(len(groups)), -cell.identity)
    return np.asarray(in_time_first[np.argsort(sources)][: len(groups) // 9 * 9].ravel())


def message_scrambling(cell: Cell, subframe: int, count: int) -> Llrs:
    return scrambling((subframe << 9) + cell.identity, count)


@functools.lru_cache(256)
def search_space(elements: int, subframe: int = 0, rnti: int = 0) -> NDArray[np.int32]:
    """36.213, 9.1.1: the [first, end] bits of a user's candidates, or of those common to all."""
    start = rnti * pow(39827, subframe + 1, 65537) % 65537
    counts = {8: 2, 4: 2, 2: 6, 1: 6} if rnti else {8: 2, 4: 4}
    spans = [
        (size * first, size * (first + 1))
        for size, count in counts.items()
        for first in (np.arange(min(count, elements // size)) + start) % max(elements // size, 1)
    ]
    return np.array(spans, np.int32).reshape(-1, 2) * ELEMENT_BITS


@dataclasses.dataclass(frozen=True)
class Message:
    """A word of the tail-biting code. Its CRC is masked, by an RNTI or by the number of ports."""

    word: int
    bits: int
    mask: int

    def signs(self, count: int) -> Llrs:
        """Of the bits that are sent, before scrambling: +1 for a 0."""
        checked = self.word << 16 | _native.crc16_of_word(self.word) ^ self.mask
        return signs_of(_native.tail_biting_encode(checked, self.bits + 16, count))
