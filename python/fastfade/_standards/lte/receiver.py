# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver of a stream's cells: it searches now and then, and follows what it finds."""

import collections
import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np

from .cell import FRAME_S, Cell
from .follower import KEPT_FRAMES, Follower
from .search import SEARCH_FRAMES, Search, other_sectors
from .soundings import Soundings
from .stream import Samples, Stream

#: Radio frames from one search to the next: with no cell, and while one is being read.
_IDLE_SEARCH_PERIOD, _SEARCH_PERIOD = 8, 48
#: Another signal may feign many cells, each of which costs three receivers for a while.
_MOST_UNCONFIRMED = 8


class Receiver:
    """It takes the stream a radio frame's length at a time, however it is cut."""

    def __init__(self, options: Any, rnti: int | None) -> None:
        self._stream = Stream(options, collections.deque(maxlen=KEPT_FRAMES))
        self._rnti = rnti
        self._search = Search(self._stream)
        self._followers: dict[tuple[int, bool, bool], Follower] = {}
        self._piece_shape = options.antennas, round(self._stream.rate * FRAME_S)
        self._piece, self._filled = np.empty(self._piece_shape, np.complex64), 0
        self._until_search = SEARCH_FRAMES
        self._soundings = Soundings()

    def push(self, samples: Samples) -> list[Any]:
        frames = []
        while samples.shape[1]:
            part = samples[:, : self._piece.shape[1] - self._filled]
            self._piece[:, self._filled : self._filled + part.shape[1]] = part
            self._filled += part.shape[1]
            samples = samples[:, part.shape[1] :]
            if self._filled == self._piece.shape[1]:
                frames += self._step(ends=False)
        return frames

    def flush(self) -> list[Any]:
        frames = self._step(ends=True)
        self._stream.pieces.clear()
        self._until_search = SEARCH_FRAMES
        return frames

    def take_soundings(self) -> list[Any]:
        return self._soundings.take()

    def counters(self) -> Any:
        """Those of the cell that was found first, or of the search."""
        return next(iter(self._cells()), self._search).counters()

    def _cells(self) -> list[Follower]:
        return [each for each in self._followers.values() if each.is_confirmed]

    def _step(self, ends: bool) -> list[Any]:
        piece = self._piece[:, : self._filled]
        self._piece, self._filled = np.empty(self._piece_shape, np.complex64), 0
        self._stream.append(piece)
        frames = self._read(list(self._followers.values()), [piece], ends)
        self._followers = {key: each for key, each in self._followers.items() if not each.is_lost()}
        self._until_search -= 1
        if self._until_search <= 0 or (ends and not self._cells()):
            frames += self._read(self._follow_found(), [], ends)
            frames += self._read(self._follow_sectors(), [], ends)
            self._until_search = _SEARCH_PERIOD if self._followers else _IDLE_SEARCH_PERIOD
        if not self._followers:
            self._until_search = min(self._until_search, _IDLE_SEARCH_PERIOD)
        if self._stream.options.sound:
            self._soundings.collect(self._followers.values())
        return sorted(frames, key=lambda frame: frame.sample)

    @staticmethod
    def _read(followers: list[Follower], pieces: list[Samples], ends: bool) -> list[Any]:
        return [frame for each in followers for frame in each.read(pieces, ends)]

    def _follow_found(self) -> list[Follower]:
        return self._follow(
            ([dataclasses.replace(cell, ports=ports) for ports in (2, 1, 4)], offset_hz)
            for cell, offset_hz in self._search.candidates()
        )

    def _follow_sectors(self) -> list[Follower]:
        return self._follow(
            ([cell], each.offset_hz) for each in self._cells() for cell in other_sectors(each.cell)
        )

    def _follow(self, candidates: Iterable[tuple[list[Cell], float]]) -> list[Follower]:
        """The new followers, of those that have none."""
        new = []
        for guesses, offset_hz in candidates:
            key = guesses[0].identity, guesses[0].is_tdd, guesses[0].is_extended
            unconfirmed = len(self._followers) - len(self._cells())
            if key not in self._followers and unconfirmed < _MOST_UNCONFIRMED:
                new.append(Follower(self._stream, guesses, offset_hz, self._rnti))
                self._followers[key] = new[-1]
        return new
