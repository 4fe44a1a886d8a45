# SPDX-License-Identifier: GPL-3.0-or-later
"""A sounding is analysed in windows, over each of which its statistics are taken to hold."""

from collections.abc import Iterator

import numpy as np

from .rows import Rows

#: 37 ms of LTE or comb128, in which a fast train goes 5 m. They resolve fdT 0.002.
_LONGEST = 512
#: Where there are thousands of carriers, memory sets the length, down to this.
_SHORTEST = 128
_MOST_CELLS = 1 << 20


def _window_len(rows: Rows) -> int:
    return int(np.clip(_MOST_CELLS // rows.cells_per_symbol, _SHORTEST, _LONGEST))


def windows_of(rows: Rows) -> Iterator[slice]:
    """Each stretch, in equal parts."""
    for stretch in rows.by_stretch():
        count = stretch.stop - stretch.start
        parts = -(-count // _window_len(rows))
        for part in range(parts):
            yield slice(*(stretch.start + count * end // parts for end in (part, part + 1)))


def overlapping_windows_of(rows: Rows) -> Iterator[slice]:
    """With one more across each border in a stretch, where the tapers of two have faded out."""
    last = None
    for window in windows_of(rows):
        if last and rows.stretches[last.start] == rows.stretches[window.start]:
            yield slice((last.start + last.stop) // 2, (window.start + window.stop) // 2)
        yield (last := window)


class WindowCutter:
    """The same for rows that come frame by frame."""

    def __init__(self) -> None:
        self._held: list[Rows] = []

    def push(self, rows: Rows) -> list[Rows]:
        """`rows` are of one stretch."""
        goes_on = self._held and self._held[0].stretches[0] == rows.stretches[0]
        windows = [] if goes_on else self.flush()
        self._held.append(rows)
        length = _window_len(rows)
        if sum(map(len, self._held)) >= 1.5 * length:  # so the last is at least half a window
            rest = Rows.joined(self._held)
            while len(rest) >= 1.5 * length:
                windows.append(rest[:length])
                rest = rest[length:]
            self._held = [rest]
        return windows

    def flush(self) -> list[Rows]:
        if not self._held:
            return []
        rest, self._held = Rows.joined(self._held), []
        return [rest[window] for window in windows_of(rest)]
