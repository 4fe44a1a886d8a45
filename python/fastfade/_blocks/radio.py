# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's block and a packet block, set to suit each other."""

import warnings
from typing import Any

from gnuradio import gr

from .._arrays.packets import tuning
from .._checks import number_within
from .._io.radio import Request, as_radio, set_up
from .packet import packet_receiver, packet_transmitter
from .synchroniser import frame_synchroniser


def tune_radio(
    radio: Any,
    modem: packet_receiver | packet_transmitter | frame_synchroniser,
    frequency: float,
    *,
    device: str = "",
) -> float:
    """Chooses a radio's sample rate, offsets and filter as the commands do, and tells `modem`.

    Call it before the flowgraph starts. It leaves gain and antenna alone, and returns the rate.
    It logs what it reads back from the radio, and raises ValueError or OSError where that is not
    on the frequency or not locked: then do not start the flowgraph.

    Args:
        radio: A UHD or Soapy source or sink. It has a channel for each of `modem`'s antennas.
        modem: The packet block, DVB-T receiver or Frame Synchroniser that it is connected to.
        frequency: Of the signal, in Hz.
        device: The device arguments that `radio` was made with. Their `clock_source` and
            `time_source` are set and read back, and a `master_clock_rate` is kept.
    """
    where = tuning(**modem._where)
    request = Request(
        number_within("frequency", frequency, 1, 1e12),
        where.waveform_rate,
        where.waveform_rate * where.occupied_bandwidth,
        transmit=isinstance(modem, packet_transmitter),
        may_exceed_link=True,  # with a warning, since a caller has no way to insist
    )
    channels = 1 if isinstance(modem, packet_transmitter) else modem._antennas
    setup = set_up(as_radio(radio, channels, device), request, device, sets_gain=False)
    gr.logger("tune_radio").info(str(setup))
    for warning in setup.warnings:
        warnings.warn(warning, stacklevel=2)
    plan = setup.plan
    modem._move(sample_rate=plan.sample_rate, frequency_offset=plan.frequency_offset)
    return plan.sample_rate
