# SPDX-License-Identifier: GPL-3.0-or-later
"""The samples that all of a stream's receivers share."""

import collections
import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _native
from ..._described.protocol import CheckedProtocol, Protocol
from ..._described.waveform import Waveform

Samples = NDArray[np.complex64]

#: Of the lower rate: a resampler needs the rest to fall off in.
_WIDEST_PASSBAND = 0.9


@dataclasses.dataclass
class Stream:
    """`options` are the user's, with the stream's rate. `pieces` are its latest samples."""

    options: Any
    pieces: collections.deque[Samples]
    end: int = 0

    @property
    def rate(self) -> float:
        return float(self.options.sample_rate)

    def append(self, piece: Samples) -> None:
        self.pieces.append(piece)
        self.end += piece.shape[1]

    def latest(self, count: int) -> tuple[int, list[Samples]]:
        """So many pieces, as far as there are any, and the index of their first sample."""
        pieces = list(self.pieces)[-count:]
        return self.end - sum(piece.shape[1] for piece in pieces), pieces

    def tuning(self, waveform: Waveform, width_hz: float, max_offset_hz: float) -> Any:
        """For a signal of this width, wherever it lies."""
        own = waveform.sample_rate
        widest_hz = _WIDEST_PASSBAND * min(own, self.rate)
        passed_hz = max(width_hz, min(width_hz + 2 * max_offset_hz, widest_hz))
        where = _native.Tuning(own, passed_hz / own, self.rate, 0)
        where.least_oversampling = min(width_hz / own, where.least_oversampling)
        return where

    def receiver(self, waveform: Waveform, where: Any, protocol: Protocol) -> Any:
        options = _native.ReceiverOptions(self.options)
        options.sample_rate = waveform.sample_rate
        checked = CheckedProtocol(protocol, waveform.data | waveform.opaque)
        return _native.FrameReceiver(waveform, options, where, checked)
