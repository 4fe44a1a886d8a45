# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM receiver for things that move fast."""

from ._channel import ChannelProfile, FadingChannel, fading_channel
from ._grid import Grid
from ._prior import ChannelPrior
from ._receiver import METHODS, Receiver, Result

__all__ = [
    "METHODS",
    "ChannelPrior",
    "ChannelProfile",
    "FadingChannel",
    "Grid",
    "Receiver",
    "Result",
    "fading_channel",
]
