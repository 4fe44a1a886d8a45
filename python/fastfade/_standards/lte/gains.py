# SPDX-License-Identifier: GPL-3.0-or-later
"""How strongly a cell sends a channel, beside its reference signals.

A handset is told so in private (36.213, 5.2). We compare the power of the cells as they arrive.
"""

import math
from collections.abc import Hashable

from ..._described.protocol import FramePlace
from .descriptions import Comparison

#: The step of the standard's offsets, about. Finer ones would only follow the noise.
_STEP_DB = 0.5
#: Beyond all that the standard allows.
_LEAST_DB, _MOST_DB = -10, 7
#: The cells over which a channel's power is averaged: enough for a third of a step.
_MEMORY_CELLS = 20_000


class Gains:
    """Factors on a channel's points. Two ports that share its power equally have the factor 1."""

    def __init__(self) -> None:
        self._sums: dict[Hashable, tuple[float, float]] = {}

    def note(self, channel: Hashable, frame: FramePlace, compared: Comparison) -> None:
        if count := len(compared.cells):
            power, expected = self._sums.get(channel, (0, 0))
            kept = math.exp(-count / _MEMORY_CELLS)
            self._sums[channel] = (
                kept * power + frame.power(compared.cells) * count,
                kept * expected + frame.power(compared.pilots) * count,
            )

    def of(self, channel: Hashable) -> float:
        power, expected = self._sums.get(channel, (0, 0))
        if not (0 < power < math.inf and 0 < expected < math.inf):
            return 1.0
        level_db = min(max(10 * math.log10(power / expected), _LEAST_DB), _MOST_DB)
        return float(10 ** (round(level_db / _STEP_DB) * _STEP_DB / 20))
