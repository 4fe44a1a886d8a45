# SPDX-License-Identifier: GPL-3.0-or-later
"""A USRP, through GNU Radio's UHD blocks."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from gnuradio import uhd

from .interface import Reading, Selector
from .plan import Limits, Link, Plan, Range, Request, at_taken_rate, plan

#: The radios with an AD9361 can set their master clock within this. Those that start above it
#: cannot. GNU Radio does not pass on UHD's own word on that.
_AD9361_CLOCK_HZ = (5e6, 61.44e6)
#: Two channels share its interface. UHD refuses a faster clock only once the stream starts.
_AD9361_TWO_CHANNEL_CLOCK_HZ = _AD9361_CLOCK_HZ[1] / 2
#: The fastest rate of these boards that gigabit Ethernet carries in 16 bits. They report twice it.
_N200_LINK, _N200_NAMES = Link("an N200's Ethernet", 25e6, 25e6), ("N200", "N210", "USRP2")


class Usrp:
    takes_bursts = True

    def __init__(self, block: Any, channels: int = 1, arguments: str = "") -> None:
        self.block = block
        self._boards = range(block.get_num_mboards())
        keeps_clock = "master_clock_rate" in arguments
        self._channels = range(channels)
        self._fastest_clock_hz = (
            _AD9361_TWO_CHANNEL_CLOCK_HZ if channels > 1 else _AD9361_CLOCK_HZ[1]
        )
        has_ad9361 = block.get_clock_rate() <= _AD9361_CLOCK_HZ[1]
        self._sets_clock = has_ad9361 and not keeps_clock
        if has_ad9361 and keeps_clock and block.get_clock_rate() > self._fastest_clock_hz:
            raise ValueError(
                f"with {channels} channels, master_clock_rate may be at most "
                f"{self._fastest_clock_hz / 1e6:g}e6: lower it, or leave it out"
            )

    @classmethod
    def open(cls, arguments: str, transmit: bool, channels: Sequence[int]) -> "Usrp":
        """GNU Radio's block starts several channels at one time, by the radio's clock."""
        stream = uhd.stream_args(cpu_format="fc32", channels=list(channels))
        block = (uhd.usrp_sink if transmit else uhd.usrp_source)(arguments, stream)
        return cls(block, len(channels), arguments)

    def limits(self) -> Limits:
        block = self.block
        if self._sets_clock:
            clock_hz = (_AD9361_CLOCK_HZ[0], self._fastest_clock_hz)
            rates = (clock_hz[0] / 512, clock_hz[1])
            filters_hz = _ends(block.get_bandwidth_range(0))
        else:  # the filter stays too: an N310 would start anew to change it
            clock_hz = (block.get_clock_rate(),) * 2
            rates = _ends(block.get_samp_rates())
            filters_hz = (block.get_bandwidth(0),) * 2
        reported = Limits(
            (rates,),
            (filters_hz,) if filters_hz[1] else (),
            _ends(block.get_freq_range(0)),
            _ends(block.get_gain_range(0)),
            tuple(block.get_antennas(0)),
            clock_hz=clock_hz,
        )
        with suppress(RuntimeError, LookupError):  # it reads EEPROMs, which not every board has
            if block.get_usrp_info(0)["mboard_id"].startswith(_N200_NAMES):
                return replace(reported, link=_N200_LINK)
        return reported

    def selectors(self) -> list[Selector]:
        return [
            self._selector(argument, board)
            for board in self._boards
            for argument in ("clock_source", "time_source")
        ]

    def _selector(self, argument: str, board: int) -> Selector:
        options: list[str] = []
        with suppress(RuntimeError, LookupError):  # a USRP1 has none
            options = getattr(self.block, f"get_{argument}s")(board)
        return Selector(
            argument,
            board,
            options,
            partial(getattr(self.block, f"get_{argument}"), board),
            lambda source: getattr(self.block, f"set_{argument}")(source, board),
        )

    def tune(self, request: Request) -> Plan:
        block, limits = self.block, self.limits()
        wanted = plan(limits, request)
        if self._sets_clock:
            block.set_clock_rate(wanted.clock_hz)
        block.set_samp_rate(wanted.sample_rate)
        # Again, for what it really took. An FPGA image with no decimator changes the clock.
        rate, clock_hz = block.get_samp_rate(), block.get_clock_rate()
        at_taken_rate(limits, request, wanted, rate)
        taken = replace(limits, rates=((rate, rate),), clock_hz=(clock_hz, clock_hz))
        chosen = replace(plan(taken, replace(request, sample_rate=rate)), sample_rate=rate)
        centre_hz = request.frequency_hz - chosen.frequency_offset
        for channel in self._channels:
            block.set_center_freq(uhd.tune_request(centre_hz, chosen.oscillator_offset), channel)
            if self._sets_clock and chosen.filter_hz:
                block.set_bandwidth(chosen.filter_hz, channel)
            if request.antenna:
                block.set_antenna(request.antenna, channel)
        self._set_time()  # a new clock upsets it
        return replace(chosen, filter_hz=block.get_bandwidth(0) or None)

    def set_gain(self, gain_db: float) -> None:
        for channel in self._channels:
            self.block.set_gain(gain_db, channel)

    def readings(self) -> list[Reading]:
        block = self.block
        return [
            Reading(block.get_center_freq(each), block.get_samp_rate(), block.get_gain(each))
            for each in self._channels
        ]

    def is_reference_locked(self) -> bool:
        block = self.block
        for board in self._boards:
            source = block.get_clock_source(board)
            sensor = "mimo_locked" if source == "mimo" else "ref_locked"
            has_sensor = source != "internal" and sensor in block.get_mboard_sensor_names(board)
            if has_sensor and not block.get_mboard_sensor(sensor, board).to_bool():
                return False
        return True

    def is_oscillator_locked(self) -> bool:
        return all(
            self.block.get_sensor("lo_locked", channel).to_bool()
            for channel in self._channels
            if "lo_locked" in self.block.get_sensor_names(channel)
        )

    def _set_time(self) -> None:
        # A board on a MIMO cable takes its time from the other, with no pulse.
        has_own_time = (self.block.get_time_source(each) != "mimo" for each in self._boards)
        if len(self._channels) > 1 and len(self._boards) > 1 and sum(has_own_time) > 1:
            # Only their common pulse sets several boards to the same sample: the one after next.
            self.block.set_time_unknown_pps(uhd.time_spec(round(time.time() + 1.5)))
        else:
            self.block.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)


def _ends(values: Any) -> Range:
    return values.start(), values.stop()
