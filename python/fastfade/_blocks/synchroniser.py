# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that finds a described waveform's frames, for the blocks that work on symbols."""

from __future__ import annotations

from typing import Any

from .. import _native
from .._arrays.packets import AnyWaveform, as_waveform, tuning
from .._checks import checked_antennas
from .._described.waveform import Waveform


class frame_synchroniser(_native.frame_synchroniser):
    """Samples to the symbols of a described waveform's frames, and nothing between them.

    The symbols are at the waveform's own rate, without carrier and clock offset, and suit
    ``waveform.grid``. Each frame has a tag `frame`: a dictionary of its `sample` in the input, its
    `cfo_hz` and its `clock_offset_ppm`.

    Args:
        waveform: A `Waveform`, or the path of a description.
        sample_rate: Of the input. None or 0 takes it from `rx_rate` tags, and with no such tag
            means the waveform's own.
        frequency_offset: Of the signal from the centre, in Hz, where it was put there on purpose.
        start_tag: The key of a tag on each frame that does not follow on from the last. Give the
            same to the blocks after this one.
        antennas: Up to four on one clock, each with an input and an output.
    """

    def __init__(
        self,
        waveform: AnyWaveform,
        *,
        sample_rate: float | None = None,
        frequency_offset: float = 0.0,
        start_tag: str = "frame_start",
        antennas: int = 1,
    ) -> None:
        described = as_waveform(waveform)
        if not isinstance(described, Waveform):
            raise ValueError(
                f"waveform must be a Waveform or the path of a description: {described} has frames "
                "of any length, which only the packet receiver finds"
            )
        self._where: dict[str, Any] = dict(
            waveform=described, sample_rate=sample_rate, frequency_offset=frequency_offset
        )
        self._antennas = checked_antennas(antennas)
        super().__init__(described, *_checked(**self._where), str(start_tag), self._antennas)

    def set_sample_rate(self, sample_rate: float | None) -> None:
        self._move(sample_rate=sample_rate)

    def set_frequency_offset(self, frequency_offset: float) -> None:
        self._move(frequency_offset=frequency_offset)

    def _move(self, **changes: float | None) -> None:
        where: dict[str, Any] = self._where | changes
        self._set_tuning(*_checked(**where))
        self._where = where


def _checked(waveform: Waveform, sample_rate: Any, frequency_offset: Any) -> tuple[float, float]:
    tuning(waveform, sample_rate, frequency_offset)
    return float(sample_rate or 0), float(frequency_offset)
