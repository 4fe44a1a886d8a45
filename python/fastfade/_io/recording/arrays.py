# SPDX-License-Identifier: GPL-3.0-or-later
"""An array of numbers as a recording. Its longest axis is time."""

import io
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .formats import SampleFormat
from .recording import MAX_CHANNELS, Recording


@dataclass(frozen=True)
class StoredArray:
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    #: Gives something that can be sliced: an array in memory, a mapped file or an HDF5 dataset.
    open: Callable[[], AbstractContextManager[Any]]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def component(self) -> np.dtype[Any] | None:
        """The type of an I or a Q, or None where it holds no numbers."""
        dtype = self.dtype
        if len(dtype.names or ()) == 2 and dtype[0] == dtype[1]:  # fields for I and Q
            is_packed = dtype.itemsize == 2 * dtype[0].itemsize
            return dtype[0] if is_packed and dtype[0].kind in "iuf" else None
        return np.empty(0, dtype).real.dtype if dtype.kind in "iufc" else None

    @property
    def is_complex(self) -> bool:
        return self.dtype.kind == "c" or bool(self.dtype.names)

    @property
    def time_axis(self) -> int:
        return self.shape.index(max(self.shape))

    @property
    def is_interleaved(self) -> bool:
        """Whether its bytes, in C's order, are already those of a raw recording."""
        is_time_first = math.prod(self.shape[: self.time_axis]) == 1
        return is_time_first and SampleFormat.of(self.component, False) is not None


def describe(name: str, array: StoredArray, given: SampleFormat | None) -> Recording:
    """Two real columns or rows are I and Q. Any others are channels."""
    if array.component is None:
        raise ValueError(f"the array must hold numbers, not {array.dtype!s:.60}")
    if not array.size or not array.shape:
        raise ValueError(f"the array holds no samples: its shape is {array.shape}")
    columns = array.size // max(array.shape)
    if sum(length > 1 for length in array.shape) > 2 or columns > MAX_CHANNELS:
        raise ValueError(
            f"the array must have an axis of time and at most one of up to {MAX_CHANNELS} "
            f"channels, not the shape {array.shape}"
        )
    is_pairs = columns == 2 and not array.is_complex
    is_complex = array.is_complex or is_pairs
    stated = SampleFormat.of(array.component, is_complex)
    stated = stated or SampleFormat("cf64_le" if is_complex else "rf64_le")
    channels = 1 if is_pairs else columns
    recording = Recording(
        name,
        lambda: _interleaving(array, stated),
        max(array.shape) * channels * stated.sample_bytes,
        given or stated,
        channels=channels,
    )
    if given and given.component != stated.component:
        recording.warnings.append(
            f"taking it as {given.datatype}, not the {stated.datatype} that it states"
        )
    elif not recording.format.is_complex and channels == 1:
        recording.warnings.append(
            f"the array is real. If I and Q alternate in it, pass --format c{stated.datatype[1:]}"
        )
    return recording


@contextmanager
def _interleaving(array: StoredArray, sample_format: SampleFormat) -> Iterator[io.BufferedIOBase]:
    with array.open() as values:
        yield _Pieces(_pieces(array, values, sample_format))


def _pieces(array: StoredArray, values: Any, sample_format: SampleFormat) -> Iterator[bytes]:
    values_per_piece = 1 << 17
    axis, length = array.time_axis, max(array.shape)
    step = values_per_piece * length // array.size
    for start in range(0, length, step):
        piece = values[(slice(None),) * axis + (slice(start, start + step),)]
        parts = np.moveaxis(piece, axis, 0).ravel().view(array.component)
        yield parts.astype(sample_format.component, copy=False).tobytes()


class _Pieces(io.BufferedIOBase):
    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces = pieces
        self._piece = io.BytesIO()

    def readinto1(self, buffer: Any) -> int:
        if count := self._piece.readinto(buffer):
            return count
        self._piece = io.BytesIO(next(self._pieces, b""))
        return self._piece.readinto(buffer)
