# SPDX-License-Identifier: GPL-3.0-or-later
"""Which packets the output lacks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .._io.output.frames import OTHER_FORMATS

#: The counters of the comb frame and of GNU Radio's have 12 bits.
_SEQUENCE_COUNT = 4096
_MOST_NAMED = 20


@dataclass
class _List:
    """Names its first entries, and counts them all."""

    names: list[str] = field(default_factory=list)
    count: int = 0
    unnamed: int = 0

    def add(self, name: str, count: int = 1) -> None:
        self.count += count
        if len(self.names) < _MOST_NAMED:
            self.names.append(name)
        else:
            self.unnamed += count

    def __str__(self) -> str:
        more = f" and {self.unnamed} more (--json lists every frame)" if self.unnamed else ""
        return ", ".join(self.names) + more


class Losses:
    """Numbers run on past the counter's wrap, so that they are places in the file that was sent."""

    def __init__(self) -> None:
        self._missing, self._jumps, self._failed = _List(), _List(), _List()
        self.leading = 0  #: of the missing packets, those before the first good one
        self._expected: int | None = None
        self._failed_ahead = 0  # packets past the last good one, as far as failed frames show

    def write(self, frames: Sequence[Any]) -> None:
        for frame in frames:
            if frame.sequence < 0:
                if not frame.ok and frame.status not in (*OTHER_FORMATS, "shed"):
                    self._failed.add(str(frame.sample))
            elif frame.ok:
                self._arrive(frame.sequence)
            elif (ahead := self._ahead(frame.sequence)) is not None:
                self._failed_ahead = max(self._failed_ahead, ahead + 1)

    @property
    def missing(self) -> int:
        """Packets whose numbers no good frame had."""
        return self._missing.count + self._failed_ahead

    def finish(self) -> list[str]:
        """A line for each kind of loss."""
        self._miss(self._failed_ahead)
        lines = (
            (self._missing, f"{self._missing.count} packet(s) missing, counted from 0"),
            (self._jumps, "the count jumps, as after a restart or a long loss"),
            (self._failed, f"{self._failed.count} frame(s) failed, at sample"),
        )
        return [f"{text}: {entries}" for entries, text in lines if entries.count]

    def _ahead(self, sequence: int) -> int | None:
        """None where it lies behind: the shorter way round the counter is the likelier."""
        if self._expected is None:
            return sequence
        ahead = (sequence - self._expected) % _SEQUENCE_COUNT
        return ahead if ahead < _SEQUENCE_COUNT // 2 else None

    def _arrive(self, sequence: int) -> None:
        expected = self._expected or 0
        if (ahead := self._ahead(sequence)) is None:
            self._miss(self._failed_ahead)
            self._jumps.add(f"from {expected - 1} to {sequence}")
            self._expected = sequence + 1
        else:
            self._miss(ahead)
            self._expected = expected + ahead + 1
        self._failed_ahead = 0

    def _miss(self, count: int) -> None:
        first = self._expected or 0
        if count:
            name = f"{first} to {first + count - 1}" if count > 1 else str(first)
            is_leading = self._expected is None
            self.leading += count * is_leading
            self._missing.add(name + " (before the first good one)" * is_leading, count)
