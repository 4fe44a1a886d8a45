# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's block and a packet block, set to suit each other."""

from typing import Any

from .._arrays.packets import tuning
from .._checks import number_within
from .._io.radio import Request, as_radio
from .packet import packet_receiver, packet_transmitter


def tune_radio(radio: Any, modem: packet_receiver | packet_transmitter, frequency: float) -> float:
    """Chooses a radio's sample rate, offsets and filter as the commands do, and tells `modem`.

    Call it before the flowgraph starts. It leaves gain and antenna alone, and returns the rate.

    Args:
        radio: A UHD or Soapy source or sink. It has a channel for each of `modem`'s antennas.
        modem: The packet block, or DVB-T receiver, that it is connected to.
        frequency: Of the signal, in Hz.
    """
    where = tuning(**modem._where)
    request = Request(
        number_within("frequency", frequency, 1, 1e12),
        where.waveform_rate,
        where.waveform_rate * where.occupied_bandwidth,
        transmit=isinstance(modem, packet_transmitter),
    )
    channels = modem._antennas if isinstance(modem, packet_receiver) else 1
    plan = as_radio(radio, channels).tune(request)
    modem._move(sample_rate=plan.sample_rate, frequency_offset=plan.frequency_offset)
    return plan.sample_rate
