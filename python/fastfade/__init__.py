# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM receiver for things that move fast."""

from ._grid import Grid
from ._prior import ChannelPrior

__all__ = [
    "ChannelPrior",
    "Grid",
]
