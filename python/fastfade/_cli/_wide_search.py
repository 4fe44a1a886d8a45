# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a described waveform lies, if that is farther off than its receiver searches."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._described.waveform import Waveform
from ._settings import Samples, Settings

_MOST_CENTRES = 16
_LEAST_SAMPLES = 1 << 18


def far_offsets(settings: Settings, samples: Samples) -> Iterator[Settings]:
    """Each search covers half the waveform's rate. The nearest come first."""
    if not isinstance(own := settings.waveform, Waveform):
        return
    where = settings.tuning()
    arguments = own._arguments()
    arguments["max_offset"] = own.sample_rate / 4
    wide = Waveform(**arguments)
    step_hz = where.waveform_rate / 2
    reach = math.floor(where.stream_rate / 2 / step_hz)
    centres_hz = step_hz * np.arange(-reach, reach + 1)
    centres_hz = centres_hz[np.argsort(np.abs(centres_hz - settings.frequency_offset))]
    samples = samples[: max(_LEAST_SAMPLES, 3 * own.frame_len * (reach + 1))]
    for centre_hz in centres_hz[:_MOST_CENTRES]:
        receiver = replace(settings, waveform=wide, frequency_offset=centre_hz).receiver()
        if frames := [*receiver.push(samples), *receiver.flush()]:
            offset_hz = centre_hz + np.median([frame.cfo_hz for frame in frames])
            yield replace(settings, frequency_offset=round(offset_hz))
