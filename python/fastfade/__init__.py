# SPDX-License-Identifier: GPL-3.0-or-later
"""The OFDM receiver for things that move fast."""

# ruff: noqa: E402

import os as _os
import signal as _signal
import sys as _sys


def _is_command() -> bool:
    """Whether this process is `fastfade` or `python -m gnuradio.fastfade`."""
    program = "".join(_sys.orig_argv[-len(_sys.argv) :][:1])
    return _os.path.basename(program) in ("fastfade", "gnuradio.fastfade")


def _leave(*_: object) -> None:
    _os.write(2, b"fastfade: interrupted\n")
    _os._exit(128 + _signal.SIGINT)


# Every entry point of the command passes through this file first. While it loads, nothing is open,
# and a library may garble an exception, so a signal ends it on the spot.
if _is_command():
    _signal.signal(_signal.SIGINT, _leave)
    _signal.signal(_signal.SIGTERM, _leave)

from ._arrays.comb_grid import comb_grid
from ._arrays.grid import Grid
from ._arrays.packets import Frame, demodulate, modulate
from ._arrays.prior import ChannelPrior
from ._arrays.receiver import METHODS, Receiver
from ._arrays.recordings import read_recording
from ._arrays.result import Result
from ._arrays.stages import (
    DelayEstimate,
    Equaliser,
    Estimate,
    Estimator,
    estimate_delays,
    ofdm_demodulate,
)
from ._blocks.dvbt import dvbt_receiver
from ._blocks.grc_version import warn_of_foreign_block_files as _warn_of_foreign_block_files
from ._blocks.packet import packet_receiver, packet_transmitter
from ._blocks.radio import tune_radio
from ._blocks.recording_source import recording_source
from ._blocks.sounding_sink import sounding_sink
from ._blocks.stock import ofdm_equalizer, ofdm_rx
from ._blocks.symbol import (
    delay_estimator,
    joint_receiver,
    kalman_bem_estimator,
    ofdm_demodulator,
    qr_equaliser,
)
from ._blocks.synchroniser import frame_synchroniser
from ._channel import ChannelProfile, FadingChannel, fading_channel
from ._described.protocol import Block, FramePlace, Packet
from ._described.waveform import Waveform
from ._experiments.simulate import simulate
from ._sounding.sound import sound
from ._sounding.sounding import Sounding
from ._standards import Lte

__all__ = [
    "METHODS",
    "Block",
    "ChannelPrior",
    "ChannelProfile",
    "DelayEstimate",
    "Equaliser",
    "Estimate",
    "Estimator",
    "FadingChannel",
    "Frame",
    "FramePlace",
    "Grid",
    "Lte",
    "Packet",
    "Receiver",
    "Result",
    "Sounding",
    "Waveform",
    "comb_grid",
    "delay_estimator",
    "demodulate",
    "dvbt_receiver",
    "estimate_delays",
    "fading_channel",
    "frame_synchroniser",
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
    "read_recording",
    "recording_source",
    "simulate",
    "sound",
    "sounding_sink",
    "tune_radio",
]

_warn_of_foreign_block_files()
