# SPDX-License-Identifier: GPL-3.0-or-later
"""A long array goes through C++ piece by piece, between which Python notices Ctrl-C.

The cuts depend on the array alone, never on the clock, so that results repeat.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: A millisecond of easy work, beside which a call costs little, and a fraction of a second of hard.
PIECE_CELLS = 1 << 14


def symbol_pieces(cells: NDArray[Any], block_len: Callable[[], int] = lambda: 1) -> Iterator[slice]:
    """Runs of the symbols of ``[..., symbols, fft_len]``, in whole blocks. There is at least one.

    `block_len` is asked before each, since a method's changes once it has learnt its prior.
    """
    symbols, fft_len = cells.shape[-2:]
    end = 0
    while True:
        block = block_len()
        start, end = end, min(end + max(PIECE_CELLS // (block * fft_len), 1) * block, symbols)
        yield slice(start, end)
        if end == symbols:
            return


class JoinedRows:
    """An array with an axis of `symbols`, which is given piece by piece."""

    def __init__(self, symbols: int, axis: int = 0) -> None:
        self.array: NDArray[Any] = np.empty(0)
        self._symbols, self._axis = symbols, axis

    def add(self, piece: slice, part: NDArray[Any]) -> None:
        """Where rows change their shape, as when paths are learnt anew, earlier ones become 0."""
        shape = (*part.shape[: self._axis], self._symbols, *part.shape[self._axis + 1 :])
        if shape == part.shape:
            self.array = part
            return
        if piece.start == 0 or shape != self.array.shape:
            self.array = np.zeros(shape, part.dtype)
        rows = slice(piece.stop - part.shape[self._axis], piece.stop)
        self.array.swapaxes(0, self._axis)[rows] = part.swapaxes(0, self._axis)


def concatenated(parts: Sequence[NDArray[np.complex64]]) -> NDArray[np.complex64]:
    """As `numpy.concatenate`, which cannot be interrupted."""
    whole, end = np.empty(sum(map(len, parts)), np.complex64), 0
    for part in parts:
        whole[end : end + len(part)] = part
        end += len(part)
    return whole
