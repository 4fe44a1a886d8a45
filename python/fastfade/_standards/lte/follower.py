# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers of one cell, from the first guess at it to its whole layout."""

import collections
import dataclasses
from collections.abc import Iterable
from typing import Any

from ... import _native
from .cell import FRAME_S, MIDDLE_PRB, SPACING_HZ, SUBFRAMES, Cell
from .descriptions import Layout, fft_len_for, width_hz
from .protocol import CellReader, Knowledge, MibReader
from .search import SEARCH_FRAMES
from .stream import Samples, Stream

#: A receiver that takes another's place starts so many frames back: over a search and a first MIB.
KEPT_FRAMES = 12
#: Frames without a good block, after which a cell is given up: before and after a first lock.
_PATIENCE_UNSEEN, _PATIENCE = 4, 100
#: Beside the offset that the search measured: its error, a Doppler shift, and a radio's drift.
_OFFSET_MARGIN_HZ = 2 * SPACING_HZ


@dataclasses.dataclass(frozen=True)
class _Reading:
    """A receiver of the description of `cell`, whose first sample is the stream's `start`."""

    native: Any
    cell: Cell
    known: Knowledge
    start: int


class Follower:
    """At first it has a receiver for each guess at the cell, of which one may get a MIB. Whenever
    it learns more of the cell's layout, a receiver for that reads the latest samples anew."""

    def __init__(
        self, stream: Stream, guesses: Iterable[Cell], offset_hz: float, rnti: int | None
    ) -> None:
        self._stream, self._rnti, self.offset_hz = stream, rnti, offset_hz
        self._subframe_len = stream.rate * FRAME_S / SUBFRAMES
        self._given: collections.deque[tuple[str, int]] = collections.deque(maxlen=32 * KEPT_FRAMES)
        self._given_earlier: list[tuple[str, int]] = []
        self._silent_frames = 0
        self.is_confirmed = False
        self._readings: list[_Reading] = []
        self._backlog: list[Samples] = []
        self._start([Knowledge(cell) for cell in guesses], SEARCH_FRAMES)

    @property
    def cell(self) -> Cell:
        return self._readings[0].cell

    def counters(self) -> Any:
        return self._readings[0].native.counters()

    def take_soundings(self) -> tuple[float, list[Any]]:
        """The time in the stream from which they count, and those since the last call."""
        reading = self._readings[0]
        return reading.start / self._stream.rate, _native.native_soundings(reading.native)

    def is_lost(self) -> bool:
        was_seen = any(each.native.counters().headers for each in self._readings)
        return self._silent_frames > (_PATIENCE if was_seen else _PATIENCE_UNSEEN)

    def read(self, pieces: list[Samples], ends: bool) -> list[Any]:
        """The frames of the stream's newest pieces."""
        self._silent_frames += 1
        pieces, self._backlog = self._backlog or pieces, []
        for reading in self._readings:
            frames = [frame for piece in pieces for frame in reading.native.push(piece)]
            frames += reading.native.flush() if ends else []
            if not frames:
                continue
            if self.is_confirmed and reading.known.cell == reading.cell:
                return self._news(frames, reading.start)
            self.is_confirmed, self._given_earlier = True, list(self._given)
            self._start([reading.known], KEPT_FRAMES)
            return self.read([], ends)
        return []

    def _start(self, guesses: list[Knowledge], frames_back: int) -> None:
        start, self._backlog = self._stream.latest(frames_back)
        self._readings = [
            _Reading(self._receiver(each, start), each.cell, each, start) for each in guesses
        ]
        self._silent_frames = 0

    def _receiver(self, known: Knowledge, start: int) -> Any:
        stream, cell = self._stream, known.cell
        is_whole = self.is_confirmed and cell.ports <= 2 and width_hz(cell) <= stream.rate
        cell = cell if is_whole else dataclasses.replace(cell, prb=MIDDLE_PRB)
        layout, start_s = Layout(cell, fft_len_for(cell, stream.rate)), start / stream.rate
        reader = (
            CellReader(layout, known, start_s, self._rnti)
            if is_whole
            else MibReader(layout, known, start_s)
        )
        max_offset_hz = abs(self.offset_hz) + _OFFSET_MARGIN_HZ
        waveform = layout.waveform(max_offset_hz)
        where = stream.tuning(waveform, width_hz(cell), max_offset_hz)
        return stream.receiver(waveform, where, reader)

    def _news(self, frames: list[Any], start: int) -> list[Any]:
        """Each in the place of its subframe, and none that an earlier receiver has given."""
        frames = [frame for frame in frames if frame.status not in ("truncated", "shed")]
        for frame in frames:
            fields = frame.fields
            sample = start + frame.sample + round(fields["subframe"] * self._subframe_len)
            coding = [fields.pop(name) for name in ("modulation", "code", "code_rate")]
            _native.relabel(frame, sample, round(self._subframe_len), *coding, list(fields.items()))
            if frame.ok:
                self._silent_frames = 0
        news = [frame for frame in frames if not self._was_given(frame)]
        self._given.extend((frame.fields["kind"], frame.sample) for frame in news)
        return news

    def _was_given(self, frame: Any) -> bool:
        reach = self._subframe_len / 2
        if not self._given_earlier or frame.sample > self._given_earlier[-1][1] + reach:
            return False
        return any(
            kind == frame.fields["kind"] and abs(sample - frame.sample) < reach
            for kind, sample in self._given_earlier
        )
