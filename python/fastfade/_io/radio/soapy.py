# SPDX-License-Identifier: GPL-3.0-or-later
"""Any other radio, through GNU Radio's SoapySDR blocks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gnuradio import soapy

from .plan import Limits, Plan, Range, Request, plan


class SoapyRadio:
    takes_bursts = False

    def __init__(self, block: Any, channels: int = 1) -> None:
        self.block = block
        self._channels = range(channels)

    @classmethod
    def open(cls, arguments: str, transmit: bool, channels: Sequence[int]) -> "SoapyRadio":
        """All channels are one stream, which the driver starts as one."""
        count = len(channels)
        if list(channels) != list(range(count)):
            raise ValueError("GNU Radio takes a SoapySDR radio's channels in order, from 0")
        # UHD starts several channels only at a set time, and GNU Radio's block sets none.
        if count > 1 and "driver=uhd" in arguments.replace(" ", "").split(","):
            raise ValueError("several channels of a USRP need --device uhd, not SoapySDR")
        make = soapy.sink if transmit else soapy.source
        try:
            return cls(make(arguments, "fc32", count, "", "", [""] * count, [""] * count), count)
        except ValueError as error:  # such as too many channels
            raise ValueError(f"{arguments}: {' '.join(str(error).split())}") from None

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
        for channel in self._channels:
            block.set_sample_rate(channel, chosen.sample_rate)
        for channel in self._channels:
            if chosen.filter_hz:  # after every rate, which resets it
                block.set_bandwidth(channel, chosen.filter_hz)
            block.set_frequency(channel, request.frequency_hz - chosen.frequency_offset)
            if request.antenna:
                block.set_antenna(channel, request.antenna)
        if chosen.filter_hz:
            chosen = replace(chosen, filter_hz=block.get_bandwidth(0) or chosen.filter_hz)
        if block.has_hardware_time(""):  # it counts samples, and is dated from the stream's start
            block.set_hardware_time(0, "")
        return replace(chosen, sample_rate=block.get_sample_rate(0))

    def set_gain(self, gain_db: float) -> None:
        for channel in self._channels:
            if self.block.has_gain_mode(channel):  # or a Pluto's AGC stays on, and overrules it
                self.block.set_gain_mode(channel, False)
            self.block.set_gain(channel, gain_db)


def _ranges(ranges: Any) -> tuple[Range, ...]:
    return tuple((each.minimum(), each.maximum()) for each in ranges)
