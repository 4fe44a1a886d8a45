# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's block and a packet block, set to suit each other."""

from typing import Any

from .._arrays.packets import tuning
from .._checks import number_within
from .._io.radio import Request, as_radio
from .packet import packet_receiver, packet_transmitter
from .synchroniser import frame_synchroniser


def tune_radio(
    radio: Any, modem: packet_receiver | packet_transmitter | frame_synchroniser, frequency: float
) -> float:
    """Chooses a radio's sample rate, offsets and filter as the commands do, and tells `modem`.

    Call it before the flowgraph starts. It leaves gain and antenna alone, and returns the rate.

    Args:
        radio: A UHD or Soapy source or sink. It has a channel for each of `modem`'s antennas.
        modem: The packet block, DVB-T receiver or Frame Synchroniser that it is connected to.
        frequency: Of the signal, in Hz.
    """
    where = tuning(**modem._where)
    request = Request(
        number_within("frequency", frequency, 1, 1e12),
        where.waveform_rate,
        where.waveform_rate * where.occupied_bandwidth,
        transmit=isinstance(modem, packet_transmitter),
    )
    channels = 1 if isinstance(modem, packet_transmitter) else modem._antennas
    plan = as_radio(radio, channels).tune(request)
    modem._move(sample_rate=plan.sample_rate, frequency_offset=plan.frequency_offset)
    return plan.sample_rate
