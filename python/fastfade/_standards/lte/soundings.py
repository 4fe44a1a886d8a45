# SPDX-License-Identifier: GPL-3.0-or-later
"""One sounding, from the receivers of several cells."""

import math
from collections.abc import Iterable
from typing import Any

from .follower import Follower


class Soundings:
    """That of the cell that was found first, and when that is lost, of the next one as wide."""

    def __init__(self) -> None:
        self._batches: list[Any] = []
        self._prb: int | None = None
        self._last_s = -math.inf
        self._source: tuple[Follower, float] | None = None
        self._first_stretch = self._next_stretch = 0

    def collect(self, followers: Iterable[Follower]) -> None:
        """The others' are taken too, or they would pile up."""
        taken = {each: each.take_soundings() for each in followers}
        cells = [each for each in taken if each.is_confirmed and self._prb in (None, each.cell.prb)]
        if not cells:
            return
        chosen = self._source[0] if self._source and self._source[0] in cells else cells[0]
        start_s, batches = taken[chosen]
        if self._source != (chosen, start_s):
            self._source, self._prb = (chosen, start_s), chosen.cell.prb
            self._first_stretch = self._next_stretch
        for batch in batches:
            batch.times_s = times_s = [start_s + each for each in batch.times_s]
            batch.stretches = [self._first_stretch + each for each in batch.stretches]
            if times_s[0] > self._last_s:  # a new receiver reads some samples again
                self._last_s, self._next_stretch = times_s[-1], batch.stretches[-1] + 1
                self._batches.append(batch)

    def take(self) -> list[Any]:
        batches, self._batches = self._batches, []
        return batches
