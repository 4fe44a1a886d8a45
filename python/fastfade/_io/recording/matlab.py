# SPDX-License-Identifier: GPL-3.0-or-later
"""The arrays of numbers in a MAT-file of version 4 to 7. They stay in the file until sliced.

SciPy's reader builds every variable whole, at whatever size the file claims, and fails on
function handles and objects. Here all else is stepped over, unread.
"""

import math
import shutil
import struct
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import StoredArray
from .content import DAMAGE, Content, ReadAt
from .inflate import MAX_RATIO, Inflated

# The numbers of MathWorks' "MAT-File Format".
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT = 1, 2
_IS_COMPLEX, _IS_LOGICAL = 0x800, 0x200
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CLASSES = dict(enumerate(("f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"), 6))
_VERSION_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")

MAX_ARRAYS = 100_000
_MAX_NESTING = 32  # deeper structs are stepped over
_MAX_LABEL_BYTES = 1 << 20  # of a shape, a name, or the names of a struct's fields


class _Element(NamedTuple):
    kind: int
    data: range
    following: int  #: where the next one begins


@dataclass(frozen=True)
class _Matrix:
    """Where an array lies. Its first axis runs fastest, and all its Is come before its Qs."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    #: The offset and type of each. MATLAB stores whole numbers in the least type that holds them.
    parts: tuple[tuple[int, np.dtype[Any]], ...]
    packed: range | None = None  #: the zlib stream in which the offsets count


def load(content: Content, *, nested: bool = True) -> dict[str, StoredArray]:
    """By name. With `nested`, those in a lone cell too, and a struct's as `struct.field`."""
    arrays: dict[str, StoredArray] = {}
    with content.random_access() as read_at:
        head = read_at(0, _HEADER_BYTES)
        if all(head[:4]):  # text, where version 4 has a small number
            found = _version_5(read_at, ">" if head.endswith(b"MI") else "<", content.size_bytes)
        else:
            found = _version_4(read_at, content.size_bytes)
        for count, (path, matrix) in enumerate(found):
            if count == MAX_ARRAYS:
                raise ValueError(f"it may hold {MAX_ARRAYS} arrays, and no more")
            name = ".".join(filter(None, path))  # the objects' innards have none
            if name and matrix and (nested or len(path) == 1):
                opener = partial(_open, content, matrix)
                arrays[name] = StoredArray(matrix.shape, matrix.dtype, opener)
    return arrays


#: Each variable, after the names that lead to it. None where it holds no numbers.
_Found = Iterator[tuple[tuple[str, ...], _Matrix | None]]


def _exactly(read_at: ReadAt, offset: int, size: int) -> bytes:
    if len(found := read_at(offset, size)) < size:
        raise EOFError("it is cut off")
    return found


def _require_room(what: str, claimed_bytes: int, room_bytes: float) -> None:
    if not 0 <= claimed_bytes <= room_bytes:
        raise ValueError(
            f"{what} claims {claimed_bytes} bytes, where there is room for {room_bytes}: "
            "the file is cut off or damaged"
        )


def _dtype(component: str, is_complex: bool) -> np.dtype[Any]:
    return np.result_type(component, np.complex64) if is_complex else np.dtype(component)


def _version_4(read_at: ReadAt, size_bytes: int | None) -> _Found:
    offset = 0
    while read_at(offset, 1):
        header = _exactly(read_at, offset, 20)
        order = ">" if any(header[2:4]) else "<"
        kind, rows, columns, is_complex, name_bytes = struct.unpack(order + "5I", header)
        kind %= 1000  # its thousands tell the order too
        if kind // 10 >= len(_VERSION_4_TYPES) or name_bytes > _MAX_LABEL_BYTES:
            raise ValueError(f"the header at byte {offset} is damaged")
        name = _text(_exactly(read_at, offset + len(header), name_bytes))
        stored = np.dtype(order + _VERSION_4_TYPES[kind // 10])
        start, part_bytes = offset + len(header) + name_bytes, rows * columns * stored.itemsize
        parts = ((start, stored), (start + part_bytes, stored))[: 2 if is_complex else 1]
        offset = start + len(parts) * part_bytes
        _require_room(name, offset - start, (size_bytes or math.inf) - start)
        matrix = _Matrix((rows, columns), _dtype(stored.str[1:], bool(is_complex)), parts)
        yield (name,), None if kind % 10 else matrix  # text, or sparse


def _version_5(read_at: ReadAt, order: str, size_bytes: int | None) -> _Found:
    file, offset = _Elements(read_at, order), _HEADER_BYTES
    while read_at(offset, 1):
        element = file.at(offset, size_bytes or math.inf)
        if element.kind == _COMPRESSED:
            inside = _Elements(Inflated(read_at, element.data).read_at, order)
            for path, matrix in inside.arrays(inside.at(0, MAX_RATIO * len(element.data))):
                yield path, matrix and replace(matrix, packed=element.data)
        else:
            yield from file.arrays(element)
        offset = element.data.stop


class _Elements:
    """Each is held to the room that the one around it has."""

    def __init__(self, read_at: ReadAt, order: str) -> None:
        self._read_at = read_at
        self._order = order

    def at(self, offset: int, end: float) -> _Element:
        (kind,) = struct.unpack(self._order + "I", _exactly(self._read_at, offset, 4))
        if size := kind >> 16:  # a small one, which shares its 8 bytes with its tag
            start, following = offset + 4, offset + 8
        else:
            (size,) = struct.unpack(self._order + "I", _exactly(self._read_at, offset + 4, 4))
            start, following = offset + 8, offset + 8 + size + -size % 8
        _require_room("a variable", size, max(end - start, 0))
        return _Element(kind & 0xFFFF, range(start, start + size), following)

    def arrays(self, matrix: _Element, path: tuple[str, ...] = ()) -> _Found:
        """`path` has the names that lead to it, where it is inside another."""
        if matrix.kind != _MATRIX:
            raise ValueError("a variable's header is damaged")
        members = self._members(matrix)
        flags = self._integers(next(members))[0] if matrix.data else 0
        kind = flags & 0xFF
        if kind not in (_CELL, _STRUCT, *_CLASSES) or len(path) > _MAX_NESTING:
            yield path, None
            return
        shape = self._integers(next(members))
        own_name = _text(self._label(next(members)))
        path = path or (own_name,)
        if kind in _CLASSES:
            yield path, self._numbers(".".join(filter(None, path)), shape, flags, members)
        elif math.prod(shape) != 1:
            yield path, None
        elif kind == _CELL:
            yield from self.arrays(next(members), (*path, ""))
        else:
            width, names = self._integers(next(members))[0], self._label(next(members))
            yield path, None
            for start in range(0, len(names), max(width, 1)):
                yield from self.arrays(next(members), (*path, _text(names[start : start + width])))

    def _members(self, matrix: _Element) -> Iterator[_Element]:
        offset = matrix.data.start
        while offset < matrix.data.stop:
            member = self.at(offset, matrix.data.stop)
            yield member
            offset = member.following
        raise ValueError("a variable ends before its values")

    def _numbers(
        self, name: str, shape: tuple[int, ...], flags: int, members: Iterator[_Element]
    ) -> _Matrix:
        parts = []
        for _ in range(2 if flags & _IS_COMPLEX else 1):
            if (part := next(members)).kind not in _TYPES:
                raise ValueError(f"the header of {name} is damaged")
            stored = np.dtype(self._order + _TYPES[part.kind])
            _require_room(name, math.prod(shape) * stored.itemsize, len(part.data))
            parts.append((part.data.start, stored))
        component = "?" if flags & _IS_LOGICAL else _CLASSES[flags & 0xFF]
        return _Matrix(shape, _dtype(component, len(parts) == 2), tuple(parts))

    def _label(self, element: _Element) -> bytes:
        _require_room("a name or shape", len(element.data), _MAX_LABEL_BYTES)
        return _exactly(self._read_at, element.data.start, len(element.data))

    def _integers(self, element: _Element) -> tuple[int, ...]:
        count = len(element.data) // 4
        if not 1 <= count <= _MAX_NESTING:  # NumPy has no more axes than that either
            raise ValueError("a variable's header is damaged")
        return struct.unpack_from(f"{self._order}{count}I", self._label(element))


def _text(name: bytes) -> str:
    return name.partition(b"\0")[0].decode(errors="replace")


@contextmanager
def _open(content: Content, matrix: _Matrix) -> Iterator["_Values"]:
    if content.path or math.prod(matrix.shape) == 1:
        with content.random_access() as read_at:
            yield _Values(read_at, matrix)
        return
    with tempfile.NamedTemporaryFile() as plain:  # gzip starts again for each step back
        with content.open() as stream, suppress(*DAMAGE):  # which shows as a cut
            shutil.copyfileobj(stream, plain)
        plain.flush()
        with Content.of_plain_file(Path(plain.name)).random_access() as read_at:
            yield _Values(read_at, matrix)


class _Values:
    """Takes `()` for all, or slices of which only the last cuts."""

    def __init__(self, read_at: ReadAt, matrix: _Matrix) -> None:
        self._inflated = Inflated(read_at, matrix.packed) if matrix.packed else None
        self._read_at = self._inflated.read_at if self._inflated else read_at
        self._matrix = matrix

    def __getitem__(self, slices: tuple[slice, ...]) -> NDArray[Any]:
        shape, slices = self._matrix.shape, slices or (slice(None),) * len(self._matrix.shape)
        axis = len(slices) - 1
        wanted = range(shape[axis])[slices[axis]]
        inner, outer = math.prod(shape[:axis]), math.prod(shape[axis + 1 :])
        values = np.empty((outer, len(wanted) * inner), self._matrix.dtype)
        for part, (offset, stored) in zip(("real", "imag"), self._matrix.parts, strict=False):
            for index, run in enumerate(getattr(values, part)):
                first = offset + (index * shape[axis] + wanted.start) * inner * stored.itemsize
                raw = _exactly(self._read_at, first, run.size * stored.itemsize)
                run[:] = np.frombuffer(raw, stored)
        if self._inflated and wanted.stop == shape[axis]:
            self._inflated.verify()
        return values.ravel().reshape((*shape[:axis], len(wanted), *shape[axis + 1 :]), order="F")
