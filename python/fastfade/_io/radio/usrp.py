# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP, through GNU Radio's UHD blocks."""

import time
from dataclasses import replace
from typing import Any

from gnuradio import uhd

from .plan import Limits, Plan, Range, Request, plan

#: The radios with an AD9361 can set their master clock within this. Those that start above it
#: cannot. GNU Radio does not pass on UHD's own word on that.
_AD9361_CLOCK_HZ = (5e6, 61.44e6)


class Usrp:
    takes_bursts = True

    def __init__(self, block: Any, keeps_clock: bool = False) -> None:
        self.block = block
        self._sets_clock = not keeps_clock and block.get_clock_rate() <= _AD9361_CLOCK_HZ[1]

    @classmethod
    def open(cls, arguments: str, transmit: bool) -> "Usrp":
        stream = uhd.stream_args(cpu_format="fc32", channels=[0])
        block = (uhd.usrp_sink if transmit else uhd.usrp_source)(arguments, stream)
        return cls(block, keeps_clock="master_clock_rate" in arguments)

    def limits(self) -> Limits:
        block = self.block
        if self._sets_clock:
            clock_hz = _AD9361_CLOCK_HZ
            rates = (clock_hz[0] / 512, clock_hz[1])
            filters_hz = _ends(block.get_bandwidth_range(0))
        else:  # the filter stays too: an N310 would start anew to change it
            clock_hz = (block.get_clock_rate(),) * 2
            rates = _ends(block.get_samp_rates())
            filters_hz = (block.get_bandwidth(0),) * 2
        return Limits(
            (rates,),
            (filters_hz,) if filters_hz[1] else (),
            _ends(block.get_freq_range(0)),
            _ends(block.get_gain_range(0)),
            tuple(block.get_antennas(0)),
            clock_hz=clock_hz,
        )

    def tune(self, request: Request) -> Plan:
        block, limits = self.block, self.limits()
        wanted = plan(limits, request)
        if self._sets_clock:
            block.set_clock_rate(wanted.clock_hz)
        block.set_samp_rate(wanted.sample_rate)
        # Again, for what it really took. An FPGA image with no decimator changes the clock.
        rate, clock_hz = block.get_samp_rate(), block.get_clock_rate()
        taken = replace(limits, rates=((rate, rate),), clock_hz=(clock_hz, clock_hz))
        chosen = replace(plan(taken, replace(request, sample_rate=rate)), sample_rate=rate)
        centre_hz = request.frequency_hz - chosen.frequency_offset
        block.set_center_freq(uhd.tune_request(centre_hz, chosen.oscillator_offset), 0)
        if self._sets_clock and chosen.filter_hz:
            block.set_bandwidth(chosen.filter_hz, 0)
        if request.antenna:
            block.set_antenna(request.antenna, 0)
        block.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)  # a new clock upsets it
        return replace(chosen, filter_hz=block.get_bandwidth(0) or None)

    def set_gain(self, gain_db: float) -> None:
        self.block.set_gain(gain_db, 0)


def _ends(values: Any) -> Range:
    return values.start(), values.stop()
