# SPDX-License-Identifier: GPL-3.0-or-later
"""What `fastfade rx` takes its samples to be, and the flags that say so."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._arrays.packets import KnownWaveform, is_continuous, receiver_options, tuning
from .._described.waveform import Waveform, native_decoder
from .._standards import Standard

Samples = NDArray[np.complex64]

#: So few that a trial ends soon after its first good frame.
PIECE_SAMPLES = 1 << 16


@dataclass(frozen=True)
class Settings:
    waveform: KnownWaveform
    sample_rate: float | None = None
    frequency_offset: float = 0.0
    bandwidth: float | None = None
    modulation: str = "qpsk"
    scramble: bool = False
    #: Of the samples, where the offset follows from --frequency.
    centre_hz: float | None = None

    @property
    def has_check(self) -> bool:
        """Without one, a frame that is found is not known to be good."""
        return not isinstance(self.waveform, Waveform) or self.waveform.crc is not None

    @property
    def is_continuous(self) -> bool:
        return is_continuous(self.waveform)

    def tuning(self) -> Any:
        return tuning(self.waveform, self.sample_rate, self.frequency_offset, self.bandwidth)

    def is_possible(self) -> bool:
        try:
            self.tuning()
        except ValueError:
            return False
        return True

    def receiver(self, antennas: int = 1) -> Any:
        where = self.tuning()
        options = receiver_options(
            where.waveform_rate,
            modulation=self.modulation,
            scramble=self.scramble,
            antennas=antennas,
        )
        return _native.FrameReceiver(
            self.waveform, options, where, native_decoder(self.waveform, None)
        )

    def decode(self, samples: Samples) -> bool:
        """Whether they give a good frame."""
        if not self.is_possible():
            return False
        receiver = self.receiver()
        return any(frame.ok for piece in pieces(samples) for frame in receiver.push(piece)) or any(
            frame.ok for frame in receiver.flush()
        )

    def at_waveform_rate(self, rate: float) -> "Settings":
        """With the bandwidth at which the waveform has one sample per FFT bin at `rate`."""
        if isinstance(self.waveform, Standard):  # which takes any stream at its own rate
            return self
        return replace(self, bandwidth=rate / tuning(self.waveform, bandwidth=1).waveform_rate)

    def flags_from(self, given: "Settings") -> str:
        """What to change on a command line that gave `given`."""
        flags = []
        if self.waveform != given.waveform:
            flags.append(f"--waveform {self.waveform}")
        if self.sample_rate != given.sample_rate:
            flags.append(f"--sample-rate {megahertz(self.tuning().stream_rate)}")
        if self.frequency_offset != given.frequency_offset:
            flags.append(self.centre_flag())
        if self.bandwidth != given.bandwidth:
            width = self.bandwidth
            flags.append(f"--bandwidth {megahertz(width)}" if width else "no --bandwidth")
        if self.modulation != given.modulation:
            flags.append(f"--modulation {self.modulation}")
        if self.scramble != given.scramble:
            flags.append("--scramble" if self.scramble else "no --scramble")
        return " ".join(flags)

    def centre_flag(self) -> str:
        if self.centre_hz is None:
            return f"--frequency-offset={round(self.frequency_offset)}"
        return f"--frequency {megahertz(self.centre_hz + self.frequency_offset)}"


def megahertz(hertz: float) -> str:
    """As a flag takes it."""
    return f"{hertz / 1e6:.9g}e6"


def pieces(samples: Samples) -> Iterator[Samples]:
    return (samples[at : at + PIECE_SAMPLES] for at in range(0, samples.size, PIECE_SAMPLES))
