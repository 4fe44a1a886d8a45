# SPDX-License-Identifier: GPL-3.0-or-later
"""What a standard that is written in Python gives to the commands, arrays and blocks."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


class Info(NamedTuple):
    """As a built-in waveform's."""

    name: str
    sample_rate: float
    occupied_bandwidth: float
    max_payload_bytes: int


class StreamReceiver(Protocol):
    """As the native FrameReceiver. Its frames are those of native receivers."""

    def push(self, samples: NDArray[np.complex64]) -> list[Any]:
        """They are [antennas, count]."""

    def flush(self) -> list[Any]: ...

    def take_soundings(self) -> list[Any]:
        """From `_native.native_soundings`."""

    def counters(self) -> Any:
        """Samples and good frames are counted for it."""


class StreamTransmitter(Protocol):
    """Of a continuous signal. Its samples are [ports, count]."""

    ports: int

    def modulate(self, payload: bytes) -> NDArray[np.complex64]: ...

    def finish(self) -> NDArray[np.complex64]: ...


class Tally(Protocol):
    def write(self, frames: Sequence[Any]) -> None: ...

    def lines(self) -> list[str]:
        """What `fastfade rx` says at the end."""


class Standard(abc.ABC):
    """A continuous signal that takes more than one description. `str` gives its name."""

    ports = 1

    @property
    @abc.abstractmethod
    def _info(self) -> Info: ...

    @property
    @abc.abstractmethod
    def _numerology(self) -> tuple[int, int]:
        """The FFT's length and the usual prefix's, at the rate of `_info`."""

    @property
    @abc.abstractmethod
    def _coding(self) -> dict[str, str]:
        """In the words of a built-in waveform's arguments."""

    @property
    @abc.abstractmethod
    def _stated(self) -> dict[str, Any]:
        """Its settings that are not at their defaults, for the key of a sweep's trials."""

    @abc.abstractmethod
    def _with(self, settings: Mapping[str, Any]) -> "Standard":
        """With these of a command's or a function's arguments."""

    @abc.abstractmethod
    def _looped_back(self) -> "Standard":
        """With a receiver that reads all that its transmitter sends."""

    @abc.abstractmethod
    def _tuning(self, sample_rate: float, frequency_offset: float) -> Any:
        """For receiving. A rate of 0 is its usual one."""

    @abc.abstractmethod
    def _receiver(self, options: Any) -> StreamReceiver: ...

    @abc.abstractmethod
    def _transmitter(self) -> StreamTransmitter: ...

    @abc.abstractmethod
    def _is_payload(self, frame: Any) -> bool:
        """Whether it belongs into a file of payloads, which has no room to say what each is."""

    @abc.abstractmethod
    def _tally(self) -> Tally: ...

    @abc.abstractmethod
    def _dissected(self, frame: Any) -> tuple[str, bytes]:
        """The name of one of Wireshark's dissectors, and the frame as that takes it."""
