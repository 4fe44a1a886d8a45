# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM receiver for things that move fast."""

from ._channel import ChannelProfile, FadingChannel, fading_channel
from ._comb_grid import comb_grid
from ._dvbt_receiver import dvbt_receiver
from ._grid import Grid
from ._packet_blocks import packet_receiver, packet_transmitter
from ._prior import ChannelPrior
from ._receiver import METHODS, Receiver, Result
from ._recording_source import recording_source
from ._stages import DelayEstimate, Equaliser, Estimate, Estimator, estimate_delays, ofdm_demodulate
from ._stock_blocks import ofdm_equalizer, ofdm_rx
from ._symbol_blocks import (
    delay_estimator,
    joint_receiver,
    kalman_bem_estimator,
    ofdm_demodulator,
    qr_equaliser,
)
from ._waveform import Frame, demodulate, modulate

__all__ = [
    "METHODS",
    "ChannelPrior",
    "ChannelProfile",
    "DelayEstimate",
    "Equaliser",
    "Estimate",
    "Estimator",
    "FadingChannel",
    "Frame",
    "Grid",
    "Receiver",
    "Result",
    "comb_grid",
    "delay_estimator",
    "demodulate",
    "dvbt_receiver",
    "estimate_delays",
    "fading_channel",
    "joint_receiver",
    "kalman_bem_estimator",
    "modulate",
    "ofdm_demodulate",
    "ofdm_demodulator",
    "ofdm_equalizer",
    "ofdm_rx",
    "packet_receiver",
    "packet_transmitter",
    "qr_equaliser",
    "recording_source",
]
