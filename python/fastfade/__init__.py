# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM receiver for things that move fast."""

from ._channel import ChannelProfile, FadingChannel, fading_channel
from ._grid import Grid
from ._packet_blocks import packet_receiver, packet_transmitter
from ._prior import ChannelPrior
from ._receiver import METHODS, Receiver, Result
from ._stages import DelayEstimate, Equaliser, Estimate, Estimator, demodulate, estimate_delays
from ._recording_source import recording_source
from ._waveform import Frame, demodulate, modulate

__all__ = [
    "METHODS",
    "ChannelPrior",
    "ChannelProfile",
    "FadingChannel",
    "Frame",
    "Grid",
    "DelayEstimate",
    "Equaliser",
    "Estimate",
    "Estimator",
    "demodulate",
    "estimate_delays",
    "Receiver",
    "Result",
    "demodulate",
    "fading_channel",
    "modulate",
    "packet_receiver",
    "packet_transmitter",
    "recording_source",
]
