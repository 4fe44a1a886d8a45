# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a zlib stream at any place, in constant memory."""

import zlib
from dataclasses import dataclass, replace
from typing import Any

from .content import ReadAt
from .recording import MAX_CHANNELS

#: Deflate's best is 258 bytes for 2 bits.
MAX_RATIO = 1032

_PIECE_BYTES = 1 << 16
_MOST_CURSORS = 2 * MAX_CHANNELS  # for I and Q of each


@dataclass
class _Cursor:
    inflater: Any
    packed_offset: int


class Inflated:
    """Keeps the state in which each read ended, so reading on from several places is cheap."""

    def __init__(self, read_at: ReadAt, packed: range) -> None:
        self._read_at = read_at
        self._packed = packed
        self._cursors: dict[int, _Cursor] = {}

    def read_at(self, offset: int, size: int) -> bytes:
        cursor = self._cursors.pop(offset, None) or self._new_cursor(offset)
        found = self._advance(cursor, size)
        self._cursors[offset + len(found)] = cursor
        if len(self._cursors) > _MOST_CURSORS:
            del self._cursors[next(iter(self._cursors))]
        return found

    def verify(self) -> None:
        """Reads on to the checksum. Raises zlib.error where it is wrong."""
        cursor = self._new_cursor(max(self._cursors, default=0))
        while self._advance(cursor, _PIECE_BYTES):
            pass

    def _new_cursor(self, offset: int) -> _Cursor:
        position = max((each for each in self._cursors if each <= offset), default=0)
        if nearest := self._cursors.get(position):
            cursor = replace(nearest, inflater=nearest.inflater.copy())
        else:
            cursor = _Cursor(zlib.decompressobj(), self._packed.start)
        while skipped := len(self._advance(cursor, min(offset - position, _PIECE_BYTES))):
            position += skipped
        return cursor

    def _advance(self, cursor: _Cursor, size: int) -> bytes:
        pieces = []
        while size and not cursor.inflater.eof:
            if not (packed := cursor.inflater.unconsumed_tail):
                wanted = min(_PIECE_BYTES, self._packed.stop - cursor.packed_offset)
                packed = self._read_at(cursor.packed_offset, wanted)
                cursor.packed_offset += len(packed)
            pieces.append(cursor.inflater.decompress(packed, size))
            size -= len(pieces[-1])
            if not (packed or pieces[-1]):
                break
        return b"".join(pieces)
