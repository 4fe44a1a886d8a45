# SPDX-License-Identifier: GPL-3.0-or-later
"""Conversion of users' arguments, with errors that name the argument."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

MAX_ANTENNAS = 4
_INT_MAX = 2**31 - 1
_PIECE_SIZE = 1 << 18


def flat_pieces(array: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """Of a contiguous array. One NumPy operation on gigabytes would hold up Ctrl-C."""
    flat = array.reshape(-1)
    return (flat[first : first + _PIECE_SIZE] for first in range(0, flat.size, _PIECE_SIZE))


def _converted(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """As a contiguous array, and a large one piece by piece."""
    is_large = isinstance(values, np.ndarray) and values.size > _PIECE_SIZE
    given = np.asarray(values, dtype=None if is_large else dtype)
    if not is_large or (given.dtype == dtype and given.flags.c_contiguous):
        return np.asarray(given, order="C")
    array = np.empty(given.shape, dtype)
    axis = int(np.argmax(given.shape))
    source, target = given.swapaxes(0, axis), array.swapaxes(0, axis)
    step = max(_PIECE_SIZE * len(source) // given.size, 1)
    for first in range(0, len(source), step):
        target[first : first + step] = source[first : first + step]
    return array


def finite_array(name: str, values: ArrayLike, dtype: DTypeLike, ndim: int) -> NDArray[Any]:
    """`values` as a contiguous array of finite numbers with `ndim` dimensions."""
    wanted = f"an array of numbers with {ndim} dimension(s)" if ndim else "a number"
    try:
        with np.errstate(over="ignore"):
            array = _converted(values, dtype)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must be {wanted}, not {values!r:.60}") from None
    if array.ndim != ndim:
        raise ValueError(f"{name} must be {wanted}, not of shape {array.shape}")
    if not all(np.isfinite(piece).all() for piece in flat_pieces(array)):
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return array


def whole_numbers(name: str, values: ArrayLike, ndim: int = 1) -> NDArray[np.int64]:
    """`values` as integers that fit a C int. 128.0 passes, 128.5 does not."""
    array = finite_array(name, values, np.float64, ndim)
    if (array != np.round(array)).any() or (np.abs(array) > _INT_MAX).any():
        raise ValueError(f"{name} must be whole and within +-{_INT_MAX}, not {values!r:.60}")
    return array.astype(np.int64)


def whole_number(name: str, value: float) -> int:
    return int(whole_numbers(name, value, ndim=0))


def number_within(name: str, value: float, low: float, high: float) -> float:
    number = float(finite_array(name, value, np.float64, 0))
    if not low <= number <= high:
        raise ValueError(f"{name} must be from {low:g} to {high:g}, not {number:g}")
    return number


def checked_antennas(antennas: int) -> int:
    return int(number_within("antennas", whole_number("antennas", antennas), 1, MAX_ANTENNAS))


def antenna_channels(first: int, antennas: int) -> range:
    first = whole_number("channel", first)
    return range(first, first + checked_antennas(antennas))
