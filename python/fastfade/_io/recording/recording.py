# SPDX-License-Identifier: GPL-3.0-or-later
"""What is known of a recording, whatever its container."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from io import BufferedIOBase
from pathlib import Path
from typing import Any

from .formats import SampleFormat

#: Whole seconds and their fraction, as in an `rx_time` tag.
Timestamp = tuple[int, float]
Opener = Callable[[], AbstractContextManager[BufferedIOBase]]

MAX_CHANNELS = 1024
#: Rates that differ by less are one rate, written with fewer digits.
RATE_TOLERANCE = 1e-6
#: A recorder's clock times are coarser than its samples.
CLOCK_TOLERANCE_S = 1e-3


def later(time: Timestamp, seconds: float) -> Timestamp:
    carry, fraction = divmod(time[1] + seconds, 1)
    return time[0] + int(carry), fraction


@dataclass(frozen=True)
class Capture:
    """A run of samples, up to the next capture's start."""

    start: int = 0
    header_bytes: int = 0  #: to skip before its first sample
    frequency_hz: float | None = None
    time: Timestamp | None = None
    follows_gap: bool = False
    lost: int = 0  #: samples in that gap, where their number is known


@dataclass
class Recording:
    name: str
    open: Opener
    size_bytes: int | None  #: up to the end of the last sample; None where it is not known
    format: SampleFormat
    sample_rate: float | None = None
    captures: list[Capture] = field(default_factory=lambda: [Capture()])
    channels: int = 1
    chosen: tuple[int, ...] = (0,)  #: the channel to read for each antenna
    swap_iq: bool = False
    is_pipe: bool = False  #: so it can be read only once
    files: list[Path] = field(default_factory=list)  #: every file that is read
    dataset: Path | None = None  #: the plain file that holds the samples, if SigMF can describe it
    trailing_bytes: int = 0
    sigmf: dict[str, Any] = field(default_factory=dict)  #: the metadata that it came with
    warnings: list[str] = field(default_factory=list)
    rate_doubt: str | None = None  #: a warning, unless the user gives the rate
    parts: list["Recording"] = field(default_factory=list)  #: where each channel has its own

    @property
    def antennas(self) -> int:
        return len(self.chosen)

    def of_antenna(self, antenna: int) -> "Recording":
        if self.parts:
            return self.parts[antenna]
        return replace(self, chosen=(self.chosen[antenna],))

    @property
    def stride_bytes(self) -> int:
        """From one sample of a channel to its next."""
        return self.format.sample_bytes * self.channels

    @property
    def sample_count(self) -> int | None:
        if self.size_bytes is None:
            return None
        data_bytes = self.size_bytes - sum(capture.header_bytes for capture in self.captures)
        return max(data_bytes // self.stride_bytes, 0)
