# SPDX-License-Identifier: GPL-3.0-or-later
"""Any other radio, through GNU Radio's SoapySDR blocks."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from gnuradio import soapy

from .interface import Reading, Selector
from .plan import Limits, Link, Plan, Range, Request, at_taken_rate, plan

_PLUTO_LINK = Link("a Pluto's USB", 4e6, 7e6)
#: Of its AD9363. SoapyPlutoSDR reports the range of an AD9364.
_PLUTO_LOWEST_HZ = 325e6
#: After the manual of rtl_test.
_RTL_SDR_LINK = Link("an RTL-SDR's USB", 2.4e6, 3.2e6)


class SoapyRadio:
    takes_bursts = False

    def __init__(self, block: Any, channels: int = 1, _arguments: str = "") -> None:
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
        reported = Limits(
            _ranges(block.get_sample_rate_range(0)),
            _ranges(block.get_bandwidth_range(0)),
            (frequencies_hz[0][0], frequencies_hz[-1][1]),
            _ranges([block.get_gain_range(0)])[0],
            tuple(block.list_antennas(0)),
            removes_dc=block.has_dc_offset_mode(0),
        )
        # GNU Radio passes on no driver's name, so a radio is known by those of its gains and ports.
        gains = list(block.list_gains(0))
        if gains == ["PGA"] and {"A", "A_BALANCED"} & set(reported.antennas):
            return replace(reported, link=_PLUTO_LINK, lowest_sure_hz=_PLUTO_LOWEST_HZ)
        if "TUNER" in gains and reported.rates[-1][1] <= _RTL_SDR_LINK.best_rate:
            return replace(reported, link=_RTL_SDR_LINK)
        return reported

    def selectors(self) -> list[Selector]:
        block = self.block
        clocks, times = block.list_clock_sources(), block.list_time_sources()
        return [
            Selector("clock_source", 0, clocks, block.get_clock_source, block.set_clock_source),
            Selector("time_source", 0, times, block.get_time_source, block.set_time_source),
        ]

    def tune(self, request: Request) -> Plan:
        block, limits = self.block, self.limits()
        chosen = plan(limits, request)
        for channel in self._channels:
            block.set_sample_rate(channel, chosen.sample_rate)
        chosen = at_taken_rate(limits, request, chosen, block.get_sample_rate(0))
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
        return chosen

    def set_gain(self, gain_db: float) -> None:
        for channel in self._channels:
            if self.block.has_gain_mode(channel):  # or a Pluto's AGC stays on, and overrules it
                self.block.set_gain_mode(channel, False)
            self.block.set_gain(channel, gain_db)

    def readings(self) -> list[Reading]:
        block = self.block
        return [
            Reading(block.get_frequency(each), block.get_sample_rate(each), block.get_gain(each))
            for each in self._channels
        ]

    # In GNU Radio 3.10.5, Python's read_sensor gives False for a sensor that is true.

    def is_reference_locked(self) -> bool:
        return True

    def is_oscillator_locked(self) -> bool:
        return True


def _ranges(ranges: Any) -> tuple[Range, ...]:
    return tuple((each.minimum(), each.maximum()) for each in ranges)
