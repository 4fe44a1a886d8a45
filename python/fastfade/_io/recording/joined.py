# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording for each antenna, as one recording with a channel for each."""

import io
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .formats import SampleFormat
from .reader import Reader
from .recording import CLOCK_TOLERANCE_S, RATE_TOLERANCE, Capture, Recording, later

_PIECE_SAMPLES = 1 << 16


@dataclass
class _Hole:
    """Samples that some antenna has lost, counted as they were on the air."""

    begin: int
    end: int
    #: Each antenna's captures after its gaps in it, and where they begin on the air.
    resumptions: list[tuple[int, int, Capture]] = field(default_factory=list)


def join(parts: Sequence[Recording]) -> Recording:
    """What one has lost is dropped from the others, and all end with the shortest."""
    rate, holes = _common_rate(parts), _holes(parts)
    warnings = [f"in {part.name}, {each}" for part in parts for each in part.warnings]
    warnings += _doubts(parts, holes)
    joined = Recording(
        ", ".join(part.name for part in parts),
        lambda: _interleaving(parts, holes, warnings),
        None,
        SampleFormat("cf32_le"),
        rate,
        list(_captures(parts, holes, rate)),
        channels=len(parts),
        chosen=tuple(range(len(parts))),
        is_pipe=any(part.is_pipe for part in parts),
        files=[path for part in parts for path in part.files],
        sigmf=parts[0].sigmf,
        warnings=warnings,
        parts=list(parts),
    )
    lengths = [_length(part, holes) for part in parts if part.sample_count is not None]
    if len(lengths) == len(parts):
        shortest = min(lengths)
        joined.size_bytes = shortest * joined.stride_bytes
        joined.captures[1:] = [each for each in joined.captures[1:] if each.start < shortest]
        if shortest < max(lengths):
            warnings.append(_ended_first(parts[lengths.index(shortest)], shortest))
    return joined


def _common_rate(parts: Sequence[Recording]) -> float | None:
    rates = {part.name: part.sample_rate for part in parts if part.sample_rate}
    if rates and max(rates.values()) > min(rates.values()) * (1 + RATE_TOLERANCE):
        stated = ", ".join(f"{name} has {rate:.9g}" for name, rate in rates.items())
        raise ValueError(f"the antennas must have one sample rate, but {stated}")
    return next(iter(rates.values()), None)


def _holes(parts: Sequence[Recording]) -> list[_Hole]:
    gaps = []
    for antenna, part in enumerate(parts):
        lost = 0
        for capture in part.captures[1:]:
            if capture.follows_gap:
                gaps.append((capture.start + lost, antenna, capture))
                lost += capture.lost
    holes: list[_Hole] = []
    for begin, antenna, capture in sorted(gaps, key=lambda gap: gap[:2]):
        if not holes or begin > holes[-1].end:
            holes.append(_Hole(begin, begin))
        holes[-1].end = max(holes[-1].end, begin + capture.lost)
        holes[-1].resumptions.append((antenna, begin + capture.lost, capture))
    return holes


def _doubts(parts: Sequence[Recording], holes: list[_Hole]) -> Iterator[str]:
    """What suggests that they are not one radio's channels."""
    firsts = [part.captures[0] for part in parts]
    if len({each.frequency_hz for each in firsts} - {None}) > 1:
        yield "their centre frequencies differ, and the antennas must have one"
    times = [each.time for each in firsts if each.time]
    if times and (apart_s := sum(max(times)) - sum(min(times))) > CLOCK_TOLERANCE_S:
        yield f"they state starts {apart_s:.3g} s apart, and are taken to start together"
    for hole in holes:
        antennas = {antenna for antenna, _, _ in hole.resumptions}
        if hole.begin == hole.end and len(antennas) < len(parts):
            antenna, _, capture = hole.resumptions[0]
            yield (
                f"{parts[antenna].name} has a gap of unknown length at sample {capture.start}: "
                "unless the others lost as much there, they are out of step from then on"
            )
            return


def _captures(
    parts: Sequence[Recording], holes: list[_Hole], rate: float | None
) -> Iterator[Capture]:
    firsts = [part.captures[0] for part in parts]
    frequency_hz = next((each.frequency_hz for each in firsts if each.frequency_hz), None)
    yield Capture(frequency_hz=frequency_hz, time=next((c.time for c in firsts if c.time), None))
    missing = 0
    for hole in holes:
        _, on_air, capture = hole.resumptions[-1]
        frequency_hz = capture.frequency_hz or frequency_hz
        time = later(capture.time, (hole.end - on_air) / rate) if capture.time and rate else None
        yield Capture(hole.begin - missing, 0, frequency_hz, time, True, hole.end - hole.begin)
        missing += hole.end - hole.begin


def _length(part: Recording, holes: list[_Hole]) -> int:
    """Without the holes."""
    count = part.sample_count or 0
    end = count + sum(each.lost for each in part.captures[1:] if each.start <= count)
    return end - sum(min(hole.end, end) - hole.begin for hole in holes if hole.begin < end)


def _ended_first(part: Recording, length: int) -> str:
    return f"their lengths differ: all are read as far as {part.name} goes, {length} samples"


@contextmanager
def _interleaving(
    parts: Sequence[Recording], holes: list[_Hole], warnings: list[str]
) -> Iterator[io.BufferedIOBase]:
    with ExitStack() as stack:
        antennas = [
            _Antenna(part, stack.enter_context(part.open()), _surplus(antenna, holes))
            for antenna, part in enumerate(parts)
        ]
        yield _Interleaved(antennas, warnings)


def _surplus(antenna: int, holes: list[_Hole]) -> Iterator[range]:
    """Its samples that another antenna has lost."""
    lost = 0
    for hole in holes:
        begin = hole.begin - lost
        lost += sum(capture.lost for whose, _, capture in hole.resumptions if whose == antenna)
        yield range(begin, hole.end - lost)


class _Antenna:
    def __init__(
        self, part: Recording, stream: io.BufferedIOBase, surplus: Iterator[range]
    ) -> None:
        self.part = part
        self.reader = Reader(part, stream)
        self._surplus = deque(each for each in surplus if each)
        self._piece = np.empty(_PIECE_SAMPLES, np.complex64)
        self.unread: NDArray[np.complex64] = self._piece[:0]

    def refill(self) -> None:
        """`unread` stays empty only at the end, or while a pipe is silent."""
        while not self.unread.size:
            position, limit, is_surplus = self.reader.position, self._piece.size, False
            if self._surplus:
                is_surplus = position in self._surplus[0]
                limit = (self._surplus[0].stop if is_surplus else self._surplus[0].start) - position
            count, _ = self.reader.read_into(self._piece[:limit])
            if not count:
                return
            if not is_surplus:
                self.unread = self._piece[:count]
            elif count == limit:
                self._surplus.popleft()


class _Interleaved(io.BufferedIOBase):
    def __init__(self, antennas: list[_Antenna], warnings: list[str]) -> None:
        self._antennas = antennas
        self._warnings = warnings
        self._position = 0

    def readinto1(self, buffer: Any) -> int:
        out = np.frombuffer(buffer, np.complex64).reshape(-1, len(self._antennas))
        for antenna in self._antennas:
            antenna.refill()
        if any(not (each.unread.size or each.reader.ended) for each in self._antennas):
            raise BlockingIOError
        count = min(len(out), *(each.unread.size for each in self._antennas))
        for column, antenna in enumerate(self._antennas):
            out[:count, column], antenna.unread = antenna.unread[:count], antenna.unread[count:]
        self._position += count
        if not count:
            self._note_the_end()
        return out[:count].nbytes

    def _note_the_end(self) -> None:
        ended = [each for each in self._antennas if not each.unread.size]
        for each in ended:
            if each.reader.fault:
                self._warnings.append(f"{each.part.name} is {each.reader.fault}")
        if len(ended) < len(self._antennas):
            self._warnings.append(_ended_first(ended[0].part, self._position))
