# SPDX-License-Identifier: GPL-3.0-or-later
"""NumPy's .npy files. One that holds Python objects is refused by its header, and not unpickled."""

import io
import tokenize
from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from . import arrays
from .content import Content, ReadAt
from .formats import SampleFormat
from .recording import Capture, Recording

MAGIC = b"\x93NUMPY"
_MAX_HEADER_BYTES = 10_000  # NumPy's own limit


def describe(content: Content, read_at: ReadAt, given: SampleFormat | None) -> Recording:
    shape, dtype, offset = _read_header(read_at)
    if dtype.hasobject:
        raise ValueError("it holds pickled Python objects, which could run any code: save numbers")
    array = arrays.StoredArray(
        shape, dtype, lambda: nullcontext(np.memmap(content.name, dtype, "r", offset, shape))
    )
    recording = arrays.describe(content.name, array, given)
    end = offset + array.size * dtype.itemsize
    if array.is_interleaved:
        return replace(
            recording,
            open=content.open,
            size_bytes=end,
            captures=[Capture(header_bytes=offset)],
            dataset=content.path,
        )
    if content.size_bytes is None:
        raise ValueError(f"an array of {dtype} {shape} is read only from a plain file")
    if content.size_bytes < end:
        raise ValueError(f"it is cut off: its array needs {end} bytes, not {content.size_bytes}")
    return recording


def _read_header(read_at: ReadAt) -> tuple[tuple[int, ...], np.dtype[np.generic], int]:
    """The shape in C's order, the type, and where the values begin."""
    stream = io.BytesIO(read_at(0, _MAX_HEADER_BYTES))
    formats: Any = np.lib.format  # which has types only from NumPy 2 on
    try:
        is_first_version = formats.read_magic(stream) == (1, 0)
        read = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
        shape, is_fortran, dtype = read(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise ValueError(f"its NumPy header is damaged: {error!s:.100}") from None
    if min(shape, default=0) < 0:
        raise ValueError(f"its NumPy header is damaged: the shape is {shape}")
    return shape[::-1] if is_fortran else shape, dtype, stream.tell()
