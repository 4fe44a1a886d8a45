# SPDX-License-Identifier: GPL-3.0-or-later
"""Downlink control information of formats 1, 1A and 1C (36.212, 5.3.3.1; 36.213, 7.1.6, 7.1.7)."""

import bisect
import dataclasses
import functools
import pathlib

import numpy as np
from numpy.typing import NDArray

from .bit_fields import BitReader, packed
from .cell import Allocation, Cell
from .control import SI_RNTI

#: 36.212, table 5.3.3.1.2-1: a message is padded so as not to have these lengths.
_AMBIGUOUS_BITS = (12, 14, 16, 20, 24, 26, 32, 40, 44, 56)
#: Table 7.1.7.2.3-1.
_SIZES_OF_1C = (
    40, 56, 72, 120, 136, 144, 176, 208, 224, 256, 280, 296, 328, 336, 392, 488, 552, 600, 632,
    696, 776, 840, 904, 1000, 1064, 1128, 1224, 1288, 1384, 1480, 1608, 1736,
)  # fmt: skip
#: 36.211, table 6.2.3.2-1: the gaps between the two halves of a distributed allocation.
_GAPS = {6: (3,), 15: (8,), 25: (12,), 50: (27, 9), 75: (32, 16), 100: (48, 16)}
#: Higher ones are for a block that is sent again, and keeps its size.
MAX_MCS = 28


@dataclasses.dataclass(frozen=True)
class Grant:
    """Where a transport block lies, and how it is coded."""

    rnti: int
    blocks: Allocation
    cell_bits: int
    size: int | None  #: in bits; None where it is that of the process's last block
    version: int | None  #: the redundancy version; None where the time tells it
    process: int = 0


@functools.cache
def _block_sizes() -> NDArray[np.int64]:
    return np.loadtxt(pathlib.Path(__file__).with_name("block_sizes.txt"), np.int64)


def scheme(mcs: int, prb: int) -> tuple[int, int | None]:
    """Table 7.1.7.1-1: the bits in a cell, and those in a block."""
    if mcs > MAX_MCS:
        return 2 * (mcs - MAX_MCS), None
    step = (mcs >= 10) + (mcs >= 17)
    return 2 + 2 * step, int(_block_sizes()[mcs - step, prb - 1])


def _group_size(prb: int) -> int:
    return 1 + bisect.bisect_left((10, 26, 63), prb)


def _range_bits(count: int) -> int:
    return (count * (count + 1) // 2 - 1).bit_length()


def _range_of(value: int, count: int) -> range:
    """7.1.6.3. It is empty where no range has that value."""
    longer_by, first = divmod(value, count)
    if value >= count * (count + 1) // 2:
        return range(0)
    if first + longer_by >= count:
        longer_by, first = count - longer_by, count - 1 - first
    return range(first, first + longer_by + 1)


@functools.cache
def _distribution(prb: int, gap_index: int) -> list[tuple[int, int]]:
    """36.211, 6.2.3.2: the physical block of each virtual one, in each slot."""
    gap = _GAPS[prb][gap_index]
    unit = 2 * gap if gap_index else 2 * min(gap, prb - gap)
    rows = -(-unit // (4 * _group_size(prb))) * _group_size(prb)
    is_used = np.ones((rows, 4), bool)
    is_used[rows - (4 * rows - unit) // 2 :, 1::2] = False
    read_as = (np.cumsum(is_used.T).reshape(4, rows).T - 1)[is_used]
    slots = np.stack([read_as, (read_as + unit // 2) % unit], axis=1)
    slots = np.concatenate([slots + unit * n for n in range(prb // unit if gap_index else 1)])
    return [(a, b) for a, b in np.where(slots < unit // 2, slots, slots + gap - unit // 2).tolist()]


def _distributed(prb: int, gap_index: int, virtual: range) -> Allocation:
    physical = _distribution(prb, gap_index)
    pairs = physical[virtual.start : virtual.stop] if virtual.stop <= len(physical) else []
    return tuple(sorted(a for a, _ in pairs)), tuple(sorted(b for _, b in pairs))


def _has_two_gaps(cell: Cell) -> bool:
    return len(_GAPS[cell.prb]) > 1


def _step_of_1c(cell: Cell) -> int:
    return 4 if _has_two_gaps(cell) else 2


def _range_bits_of_1c(cell: Cell) -> int:
    return _range_bits(len(_distribution(cell.prb, 0)) // _step_of_1c(cell))


@functools.lru_cache(16)
def message_bits(cell: Cell) -> dict[str, int]:
    """The length of each format."""
    after_allocation = 16 if cell.is_tdd else 13
    compact = 2 + _range_bits(cell.prb) + after_allocation
    compact += compact in _AMBIGUOUS_BITS
    full = (cell.prb > 10) + -(-cell.prb // _group_size(cell.prb)) + after_allocation
    while full == compact or full in _AMBIGUOUS_BITS:
        full += 1
    return {"1": full, "1A": compact, "1C": _has_two_gaps(cell) + _range_bits_of_1c(cell) + 5}


@dataclasses.dataclass(frozen=True)
class _Coding:
    """The fields that follow the allocation in formats 1 and 1A."""

    mcs: int
    process: int
    is_new: int
    version: int
    power: int

    @staticmethod
    def widths(cell: Cell) -> tuple[int, ...]:
        return 5, 3 + cell.is_tdd, 1, 2, 2

    @classmethod
    def read(cls, cell: Cell, reader: BitReader) -> "_Coding":
        return cls(*map(reader.take, cls.widths(cell)))

    def grant(self, cell: Cell, subframe: int, rnti: int, blocks: Allocation) -> Grant:
        prb = len(blocks[0])
        if rnti == SI_RNTI:  # its size index stands for itself, and the power for the column
            sizes = _block_sizes()[:, 1 + self.power % 2]
            size = int(sizes[self.mcs]) if self.mcs < len(sizes) else None
            return Grant(rnti, blocks, 2, size, self.version)
        cell_bits, size = scheme(
            self.mcs, max(3 * prb // 4 if cell.is_special(subframe) else prb, 1)
        )
        return Grant(rnti, blocks, cell_bits, size, self.version, self.process)


def _bitmap_blocks(cell: Cell, reader: BitReader) -> Allocation:
    """7.1.6.1 and 7.1.6.2: a bit for each group of blocks, or for each block of some groups."""
    size = _group_size(cell.prb)
    width = -(-cell.prb // size)
    if cell.prb > 10 and reader.take(1):
        subset_bits = (size - 1).bit_length()
        subset, is_shifted = reader.take(subset_bits), reader.take(1)
        width -= subset_bits + 1
        members = [block for block in range(cell.prb) if block // size % size == subset]
        named = members[-width:] if is_shifted else members[:width]
        flags = [reader.take(1) for _ in range(width)]
        blocks = tuple(block for block, flag in zip(named, flags, strict=False) if flag)
    else:
        flags = [reader.take(1) for _ in range(width)]
        blocks = tuple(block for block in range(cell.prb) if flags[block // size])
    return blocks, blocks


def _read_1(cell: Cell, subframe: int, rnti: int, reader: BitReader) -> Grant | None:
    blocks = _bitmap_blocks(cell, reader)
    return _Coding.read(cell, reader).grant(cell, subframe, rnti, blocks)


def _read_1a(cell: Cell, subframe: int, rnti: int, reader: BitReader) -> Grant | None:
    if not reader.take(1):  # format 0, for the uplink
        return None
    is_distributed = reader.take(1)
    tells_gap = is_distributed and _has_two_gaps(cell)
    leads_with_gap = tells_gap and rnti != SI_RNTI
    gap_index = reader.take(leads_with_gap)
    virtual = _range_of(reader.take(_range_bits(cell.prb) - leads_with_gap), cell.prb)
    coding = _Coding.read(cell, reader)
    if tells_gap and not leads_with_gap:
        gap_index = coding.is_new
    blocks = (
        _distributed(cell.prb, gap_index, virtual)
        if is_distributed
        else (tuple(virtual), tuple(virtual))
    )
    return coding.grant(cell, subframe, rnti, blocks)


def _read_1c(cell: Cell, _subframe: int, rnti: int, reader: BitReader) -> Grant | None:
    gap_index, step = reader.take(_has_two_gaps(cell)), _step_of_1c(cell)
    count = len(_distribution(cell.prb, gap_index)) // step
    steps = _range_of(reader.take(_range_bits_of_1c(cell)), count)
    blocks = _distributed(cell.prb, gap_index, range(step * steps.start, step * steps.stop))
    return Grant(rnti, blocks, 2, _SIZES_OF_1C[reader.take(5)], None)


@functools.lru_cache(256)
def read_grant(cell: Cell, subframe: int, rnti: int, kind: str, word: int) -> Grant | None:
    """None where the message gives no downlink block."""
    read = {"1": _read_1, "1A": _read_1a, "1C": _read_1c}[kind]
    grant = read(cell, subframe, rnti, BitReader(word, message_bits(cell)[kind]))
    return grant if grant and grant.blocks[0] else None


def compact_word(cell: Cell, blocks: range, mcs: int, version: int = 0) -> int:
    """The message of format 1A that gives these neighbouring blocks."""
    longer_by, first = len(blocks) - 1, blocks.start
    if longer_by > cell.prb // 2:
        longer_by, first = cell.prb - longer_by, cell.prb - 1 - first
    fields = [(1, 1), (0, 1), (cell.prb * longer_by + first, _range_bits(cell.prb))]
    fields += zip((mcs, 0, 0, version, 0), _Coding.widths(cell), strict=True)
    return packed(fields, message_bits(cell)["1A"])
