# SPDX-License-Identifier: GPL-3.0-or-later
"""Any other radio, through GNU Radio's SoapySDR blocks."""

import math
from dataclasses import replace
from typing import Any

from gnuradio import soapy

from .plan import Limits, Plan, Range, Request, plan


class SoapyRadio:
    takes_bursts = False

    def __init__(self, block: Any) -> None:
        self.block = block

    @classmethod
    def open(cls, arguments: str, transmit: bool) -> "SoapyRadio":
        make = soapy.sink if transmit else soapy.source
        return cls(make(arguments, "fc32", 1, "", "", [""], [""]))

    def limits(self) -> Limits:
        block = self.block
        frequencies_hz = _ranges(block.get_frequency_range(0)) or ((0, math.inf),)
        return Limits(
            _ranges(block.get_sample_rate_range(0)),
            _ranges(block.get_bandwidth_range(0)),
            (frequencies_hz[0][0], frequencies_hz[-1][1]),
            _ranges([block.get_gain_range(0)])[0],
            tuple(block.list_antennas(0)),
            removes_dc=block.has_dc_offset_mode(0),
        )

    def tune(self, request: Request) -> Plan:
        block, chosen = self.block, plan(self.limits(), request)
        block.set_sample_rate(0, chosen.sample_rate)
        if chosen.filter_hz:  # after the rate, which resets it
            block.set_bandwidth(0, chosen.filter_hz)
            chosen = replace(chosen, filter_hz=block.get_bandwidth(0) or chosen.filter_hz)
        block.set_frequency(0, request.frequency_hz - chosen.frequency_offset)
        if request.antenna:
            block.set_antenna(0, request.antenna)
        if block.has_hardware_time(""):  # it counts samples, and is dated from the stream's start
            block.set_hardware_time(0, "")
        return replace(chosen, sample_rate=block.get_sample_rate(0))

    def set_gain(self, gain_db: float) -> None:
        if self.block.has_gain_mode(0):  # or a Pluto's AGC stays on, and overrules the gain
            self.block.set_gain_mode(0, False)
        self.block.set_gain(0, gain_db)


def _ranges(ranges: Any) -> tuple[Range, ...]:
    return tuple((each.minimum(), each.maximum()) for each in ranges)
