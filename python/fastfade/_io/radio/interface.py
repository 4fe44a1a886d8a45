# SPDX-License-Identifier: GPL-3.0-or-later
"""What every kind of radio offers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from .plan import Limits, Plan, Request


@dataclass(frozen=True)
class Reading:
    """What a driver says that one channel is set to."""

    centre_hz: float  #: 0 where it cannot tell
    sample_rate: float
    gain_db: float


@dataclass(frozen=True)
class Selector:
    """The switch for a board's reference, or for its pulse per second."""

    argument: str  #: "clock_source" or "time_source"
    board: int
    options: list[str]
    get: Callable[[], str]
    set: Callable[[str], None]


class Radio(Protocol):
    block: Any
    takes_bursts: bool

    def limits(self) -> Limits: ...

    def selectors(self) -> list[Selector]: ...

    def tune(self, request: Request) -> Plan:
        """Sets all but the gain, on every channel alike. The plan has the rate that it took."""

    def set_gain(self, gain_db: float) -> None: ...

    def readings(self) -> list[Reading]:
        """Of each channel."""

    def is_reference_locked(self) -> bool:
        """True also where no sensor can tell."""

    def is_oscillator_locked(self) -> bool:
        """True also where no sensor can tell."""
