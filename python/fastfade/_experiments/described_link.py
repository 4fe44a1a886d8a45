# SPDX-License-Identifier: GPL-3.0-or-later
"""A point of a sweep on a described waveform."""

import dataclasses
import functools
import hashlib
import inspect
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._described.waveform import Waveform
from .links import Counts, PacketLink
from .packets import GAP_SAMPLES, gap_between

# Known cells come from sines and cosines, whose zeros are 1e-16 on one processor and 0 on another.
# Their key is of whole steps of this size: far above that, and far below what changes a result.
_VALUE_STEP = 2.0**-20


@dataclasses.dataclass(frozen=True)
class DescribedLink(PacketLink):
    """`waveform` is a Waveform. Where it has no CRC, bits are counted: half of a missed frame's."""

    @property
    def counts_bits(self) -> bool:
        return not self.waveform.crc

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"waveform": self.waveform.name}

    @property
    def given_arguments(self) -> dict[str, Any]:
        return _given_arguments(self.waveform)

    @property
    def stated(self) -> dict[str, Any]:
        """Trials of a description that has since been edited must not count."""
        return super().stated | {"description": _stated_description(self.waveform)}

    def run(self, trial: int) -> Counts:
        if not self.counts_bits:
            return super().run(trial)
        payloads, frames = self.exchange(trial)
        bits = min(8 * self.packet_bytes, self.waveform.bit_count)
        period = self.waveform.frame_len + gap_between(self.waveform)
        errors = [bits // 2] * self.packets
        for frame in frames:
            sent_at = frame.sample * (1 + 1e-6 * self.clock_offset_ppm) - GAP_SAMPLES
            if 0 <= (number := round(sent_at / period)) < self.packets:
                sent = np.unpackbits(np.frombuffer(payloads[number], np.uint8))
                errors[number] = int((frame.bits[:bits] != sent[:bits]).sum())
        return Counts(sum(errors), bits * self.packets)


def _given_arguments(waveform: Waveform) -> dict[str, Any]:
    """Without those at their default, so that a new argument changes no stored trial's key."""
    parameters = inspect.signature(Waveform.__init__).parameters
    return {
        name: value
        for name, value in waveform._arguments().items()
        if isinstance(value, np.ndarray) or value != parameters[name].default
    }


@functools.lru_cache(maxsize=1)  # a sweep has one
def _stated_description(waveform: Waveform) -> dict[str, Any]:
    arguments = _given_arguments(waveform)
    arguments["constellation"] = [
        (_digest(cells), each.given if isinstance(each.given, str) else _digest(each.given))
        for cells, each in arguments["constellation"]
    ]
    return {
        name: _digest(value) if isinstance(value, np.ndarray) else value
        for name, value in arguments.items()
    }


def _digest(values: ArrayLike) -> str:
    steps = np.rint(np.ravel(values).astype(complex).view(float) / _VALUE_STEP) + 0.0  # no -0
    return hashlib.sha256(repr(np.shape(values)).encode() + steps.astype("<f8").data).hexdigest()
