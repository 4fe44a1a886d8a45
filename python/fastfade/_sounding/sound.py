# SPDX-License-Identifier: GPL-3.0-or-later
"""From samples to a sounding, on arrays."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._arrays.packets import AnyWaveform, as_waveform, receive
from .batches import Batches
from .rows import Rows
from .sounding import Sounding


def sound(samples: ArrayLike, waveform: AnyWaveform = "comb128", **options: Any) -> Sounding:
    """The channel that the frames in `samples` came through, as the receiver estimates it.

    Args:
        samples: [count], or [antennas, count].
        **options: Those of `demodulate`, such as `sample_rate`.
    """
    batches, parts = Batches(), list[Rows]()
    for receiver, _ in receive(samples, waveform, **options, sound=True):
        parts += batches.rows(receiver.take_soundings())
    if not batches.band:
        raise ValueError(f"there is no frame of {as_waveform(waveform)} in the samples to sound")
    return Sounding._of(batches.band, Rows.joined(parts))
