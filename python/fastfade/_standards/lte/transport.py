# SPDX-License-Identifier: GPL-3.0-or-later
"""The coding of a transport block (36.212, 5.3.2), with its scrambling (36.211, 6.3.1)."""

import dataclasses
import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ... import _native
from .cell import Cell
from .grants import Grant
from .sequences import Bits, Llrs, scrambling

#: The extrinsic LLR of a bit whose CRC holds.
SURE_LLR = 30.0
_CRC_BYTES = 3
_LARGEST_SEGMENT_BYTES = 768

Verdict = tuple[bool, Llrs | None, bytes]


@dataclasses.dataclass(frozen=True, eq=False)
class Coding:
    """How one transmission of a block is made. The standard's sizes part into equal segments."""

    size: int
    segment_bits: int
    #: For each segment: its sent bits, and their places in its codeword.
    segments: tuple[tuple[slice, NDArray[np.uint32]], ...]
    scrambling: Llrs

    def encode(self, payload: bytes) -> Bits:
        block = payload + _native.crc24a(payload).to_bytes(_CRC_BYTES, "big")
        share = len(block) // len(self.segments)
        sent = []
        for index, (_, sources) in enumerate(self.segments):
            own = block[index * share : (index + 1) * share]
            if len(self.segments) > 1:
                own += _native.crc24b(own).to_bytes(_CRC_BYTES, "big")
            sent.append(_native.turbo_encode(np.unpackbits(np.frombuffer(own, np.uint8)), sources))
        return np.asarray(np.concatenate(sent) ^ (self.scrambling < 0), np.uint8)


@functools.lru_cache(64)
def _sources(segment_bits: int, version: int, count: int) -> NDArray[np.uint32]:
    return np.asarray(_native.turbo_sources(segment_bits, version, count))


@functools.lru_cache(128)
def coding_of(cell: Cell, subframe: int, grant: Grant, cell_count: int) -> Coding:
    """For a grant whose size and version are known."""
    assert grant.size is not None
    total = grant.size // 8 + _CRC_BYTES
    is_whole = total <= _LARGEST_SEGMENT_BYTES
    count = 1 if is_whole else -(-total // (_LARGEST_SEGMENT_BYTES - _CRC_BYTES))
    segment_bits = 8 * (total if is_whole else total // count + _CRC_BYTES)
    # 5.1.4.1.2: no cell is parted, nor a pair of them from two ports. Later segments get the rest.
    unit = min(cell.ports, 2)
    share, rest = divmod(cell_count // unit, count)
    segments, first = [], 0
    for index in range(count):
        bits = unit * grant.cell_bits * (share + (index >= count - rest))
        segments.append((slice(first, first + bits), _sources(segment_bits, grant.version, bits)))
        first += bits
    seed = (grant.rnti << 14) + (subframe << 9) + cell.identity
    return Coding(grant.size, segment_bits, tuple(segments), scrambling(seed, first))


#: An earlier transmission of the same block, and its LLRs.
Heard = tuple[Coding, Llrs]


class BlockDecoder:
    """For the receiver's loop. A segment that has passed is not decoded again."""

    def __init__(self, coding: Coding, earlier: Sequence[Heard] = ()) -> None:
        self._coding = coding
        self._earlier = [(each, llrs * each.scrambling) for each, llrs in earlier]
        self._results: list[tuple[bool, Llrs, bytes] | None] = [None] * len(coding.segments)

    def __call__(self, llrs: Llrs) -> Verdict:
        coding = self._coding
        plain = llrs * coding.scrambling
        results = [
            last if last and last[0] else self._decode_segment(index, plain)
            for index, last in enumerate(self._results)
        ]
        self._results = list(results)
        passed, extrinsics, parts = zip(*results, strict=True)
        if len(parts) == 1:
            return passed[0], extrinsics[0] * coding.scrambling, parts[0][:-_CRC_BYTES]
        block = b"".join(part[:-_CRC_BYTES] for part in parts)
        ok = all(passed) and _native.crc24a(block) == 0
        return ok, np.concatenate(extrinsics) * coding.scrambling, block[:-_CRC_BYTES]

    def _decode_segment(self, index: int, plain: Llrs) -> tuple[bool, Llrs, bytes]:
        coding = self._coding
        bits, sources = coding.segments[index]
        llrs = own = plain[bits]
        if self._earlier:
            llrs = np.concatenate([own, *(its[c.segments[index][0]] for c, its in self._earlier)])
            sources = np.concatenate([sources, *(c.segments[index][1] for c, _ in self._earlier)])
        is_segment = len(coding.segments) > 1
        ok, extrinsic, block = _native.turbo_decode(
            llrs, sources, coding.segment_bits, is_segment, SURE_LLR
        )
        return ok, extrinsic[: len(own)], block
