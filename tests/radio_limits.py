# SPDX-License-Identifier: GPL-3.0-or-later
"""What ten radios report and take, each after the named files of its driver.

Run it to print the table of docs/radios.md.
"""

import math
from dataclasses import dataclass, replace

from gnuradio import uhd
from gnuradio.fastfade import _native
from gnuradio.fastfade._io.radio import Request
from gnuradio.fastfade._io.radio.plan import Limits, Link, plan
from gnuradio.fastfade._io.radio.usrp import Usrp


@dataclass(frozen=True)
class UsrpFacts:
    clock_hz: float  # at the start
    decimations: tuple[int, ...]  # empty where the FPGA has no decimator and no mixer
    filters_hz: tuple[float, float]
    frequencies_hz: tuple[float, float]
    rx_gain_db: float
    tx_gain_db: float
    sets_clock: bool = False
    clock_follows_rate: bool = False
    channels: int = 2
    board_name: str = "other"
    clock_sources: tuple[str, ...] = ("internal", "external")
    time_sources: tuple[str, ...] = ("none", "internal", "external")


_CORE = (*range(1, 129), *range(130, 257, 2), *range(260, 513, 4))  # rx_dsp_core_{200,3000}.cpp
_RFNOC = tuple(sorted({n << k for n in range(1, 256) for k in range(3)}))  # ddc_block_control.cpp

USRPS = {
    # ad936x_manager.cpp, ad9361_ctrl.hpp, b200_io_impl.cpp
    "B200, B210": UsrpFacts(16e6, _CORE, (200e3, 56e6), (50e6, 6e9), 76, 89.75, True, True),
    # With an SBX: db_sbx_common.hpp. A decimation of 2 is reported, and needs 8-bit samples.
    "N210": UsrpFacts(
        100e6,
        _CORE[1:],
        (40e6, 40e6),
        (400e6, 4.4e9),
        31.5,
        31.5,
        channels=1,
        # usrp2_iface.cpp, usrp2_impl.cpp
        board_name="N210r4",
        clock_sources=("internal", "external", "mimo"),
        time_sources=("none", "external", "mimo"),
    ),
    # With a UBX-160: x300_defaults.hpp, db_ubx.cpp
    "X310": UsrpFacts(200e6, _RFNOC, (160e6, 160e6), (10e6, 6e9), 31.5, 31.5),
    # magnesium_constants.hpp
    "N310": UsrpFacts(125e6, _RFNOC, (20e6, 100e6), (1e6, 6e9), 75, 65, channels=4),
    # e3xx_constants.hpp, e3xx_radio_control_impl.cpp, e310_rfnoc_image_core.yml
    "E310": UsrpFacts(16e6, (), (20e6, 40e6), (70e6, 6e9), 76, 89.75, True),
    "E310, image with a DDC": UsrpFacts(16e6, _RFNOC, (20e6, 40e6), (70e6, 6e9), 76, 89.75, True),
}


def _listed(*megahertz):
    return tuple((each * 1e6, each * 1e6) for each in megahertz)


#: To receive.
SOAPY_RADIOS = {
    # SoapyHackRF: HackRF_Settings.cpp
    "HackRF": Limits(
        _listed(*range(1, 21)),
        _listed(1.75, 2.5, 3.5, 5, 5.5, 6, 7, 8, 9, 10, 12, 14, 15, 20, 24, 28),
        (0, 7250e6),
        (0, 116),
    ),
    # SoapyRTLSDR: Settings.cpp, with an R820T
    "RTL-SDR": Limits(
        ((225001, 300e3), (900001, 3.2e6)),
        ((0, 8e6),),
        (24e6, 1764e6),
        (0, 49.6),
        link=Link("USB", 2.4e6, 3.2e6),
    ),
    # SoapyPlutoSDR: PlutoSDR_Settings.cpp, from 0.2.1
    "Pluto": Limits(
        ((25e6 / 384, 61.44e6),),
        _listed(0.2, *range(1, 11)),
        (70e6, 6e9),
        (0, 73),
        link=Link("USB", 4e6, 7e6),
        lowest_sure_hz=325e6,
    ),
    # LimeSuite: SoapyLMS7/Settings.cpp
    "Lime": Limits(((100e3, 65e6),), ((1.4e6, 130e6),), (0, 3.8e9), (-12, 61), removes_dc=True),
    # SoapyAirspy: Settings.cpp, and libairspy's airspy.c for an R2
    "Airspy": Limits(_listed(10, 2.5), (), (24e6, 1800e6), (0, 45)),
}
SOAPY_TRANSMITTERS = {
    "HackRF": replace(SOAPY_RADIOS["HackRF"], gains_db=(0, 61)),
    "Pluto": replace(SOAPY_RADIOS["Pluto"], gains_db=(0, 89)),
    "Lime": replace(
        SOAPY_RADIOS["Lime"],
        filters_hz=((5e6, 40e6), (50e6, 130e6)),
        gains_db=(-12, 64),
        removes_dc=False,
    ),
}


@dataclass
class _Channel:
    filter_hz: float
    centre_hz: float | None = None
    oscillator_hz: float | None = None
    gain_db: float = 0.0
    antenna: str | None = None


class UsrpModel:
    """The settings of GNU Radio's UHD blocks, which round, clip and wrap as UHD does.

    As an N210, it takes no source of clock or time from its device arguments.
    """

    def __init__(self, facts, transmit, channels=1, boards=1):
        self.facts, self.transmit, self.boards = facts, transmit, boards
        self.clock_hz, self.rate = facts.clock_hz, None
        self.channels = [_Channel(facts.filters_hz[1]) for _ in range(channels)]
        self.time_set_by = None
        self.clock_sources = [facts.clock_sources[0]] * boards
        self.time_sources = [facts.time_sources[0]] * boards
        self.has_reference = self.oscillator_locks = True
        self._follows_rate = facts.clock_follows_rate

    def __getattr__(self, name):
        return getattr(self.channels[0], name)

    def _channel(self, channel):
        if channel >= self.facts.channels * self.boards:
            raise IndexError(f"multi_usrp: RX channel {channel} out of range")
        return self.channels[channel]

    def can_stream(self):
        """b200_impl.cpp, enforce_tick_rate_limits"""
        return not self.facts.sets_clock or self.clock_hz <= 61.44e6 / min(len(self.channels), 2)

    def set_clock_rate(self, clock_hz):
        if self.facts.sets_clock:
            assert 220e3 <= clock_hz <= 61.44e6
            self.clock_hz, self._follows_rate = clock_hz, False

    def set_samp_rate(self, rate):
        if self._follows_rate:
            multiple = 1 << int(math.log2(61.44e6 / rate))
            self.clock_hz = rate * (1 if multiple == 2 else multiple)
        if not self.facts.decimations:
            self.clock_hz = rate
        self.rate = min(self._rates(), key=lambda each: abs(each - rate))

    def set_center_freq(self, request, channel):
        tuned = self._channel(channel)
        low, high = self.facts.frequencies_hz
        is_number = isinstance(request, float | int)
        tuned.oscillator_hz = min(max(request if is_number else request.rf_freq, low), high)
        shift_hz = math.remainder(float(request) - tuned.oscillator_hz, self.clock_hz)
        tuned.centre_hz = tuned.oscillator_hz + (shift_hz if self.facts.decimations else 0)

    def set_bandwidth(self, width_hz, channel):
        low, high = self.facts.filters_hz
        self._channel(channel).filter_hz = min(max(width_hz, low), high)

    def set_gain(self, gain_db, channel):
        self._channel(channel).gain_db = min(max(gain_db, 0), self.get_gain_range(0).stop())

    def set_antenna(self, name, channel):
        assert name in self.get_antennas(channel)
        self._channel(channel).antenna = name

    def set_time_now(self, *_):
        self.time_set_by = "the computer"

    def set_time_unknown_pps(self, _time):
        self.time_set_by = "a pulse"

    def set_clock_source(self, source, board):
        assert source in self.facts.clock_sources
        self.clock_sources[board] = source

    def set_time_source(self, source, board):
        assert source in self.facts.time_sources
        self.time_sources[board] = source

    def get_clock_source(self, board):
        return self.clock_sources[board]

    def get_time_source(self, board):
        return self.time_sources[board]

    def get_clock_sources(self, _board):
        return list(self.facts.clock_sources)

    def get_time_sources(self, _board):
        return list(self.facts.time_sources)

    def get_mboard_sensor_names(self, _board):
        return ["ref_locked", "mimo_locked"]

    def get_mboard_sensor(self, name, board):
        source = {"ref_locked": "external", "mimo_locked": "mimo"}[name]
        is_locked = self.has_reference and self.clock_sources[board] == source
        return uhd.sensor_value_t(name, is_locked, "locked", "unlocked")

    def get_sensor_names(self, _channel):
        return ["lo_locked"]

    def get_sensor(self, name, _channel):
        return uhd.sensor_value_t(name, self.oscillator_locks, "locked", "unlocked")

    def get_usrp_info(self, _channel):
        return {"mboard_id": self.facts.board_name}

    def get_center_freq(self, channel):
        return self._channel(channel).centre_hz

    def get_gain(self, channel):
        return self._channel(channel).gain_db

    def get_num_mboards(self):
        return self.boards

    def get_clock_rate(self):
        return self.clock_hz

    def get_samp_rate(self):
        return self.rate

    def get_samp_rates(self):
        return uhd.meta_range_t(min(self._rates()), max(self._rates()))

    def get_bandwidth(self, _channel):
        return self.filter_hz

    def get_bandwidth_range(self, _channel):
        return uhd.meta_range_t(*self.facts.filters_hz)

    def get_freq_range(self, _channel):
        return uhd.meta_range_t(*self.facts.frequencies_hz)

    def get_gain_range(self, _channel):
        return uhd.meta_range_t(
            0, self.facts.tx_gain_db if self.transmit else self.facts.rx_gain_db
        )

    def get_antennas(self, _channel):
        return ["TX/RX"] if self.transmit else ["TX/RX", "RX2"]

    def _rates(self):
        return [self.clock_hz / each for each in self.facts.decimations or [1]]


def request_for(waveform, transmit=False, frequency_hz=900e6, scale=1, **choices):
    info = _native.waveform_info(waveform)
    rate = info.sample_rate * scale
    return Request(frequency_hz, rate, rate * info.occupied_bandwidth, transmit, **choices)


def planned(radio, request, channels=1):
    """The plan, and for a USRP the model that it was tried on."""
    if radio in USRPS:
        model = UsrpModel(USRPS[radio], request.transmit, channels)
        return Usrp(model, channels).tune(request), model
    return plan((SOAPY_TRANSMITTERS if request.transmit else SOAPY_RADIOS)[radio], request), None


def _cell(radio, waveform, transmit):
    try:
        chosen, _ = planned(radio, request_for(waveform, transmit))
    except ValueError as error:
        return "too fast" if "carries" in str(error) else "too wide"
    values = (
        chosen.sample_rate,
        chosen.frequency_offset or chosen.oscillator_offset,
        chosen.filter_hz,
    )
    return " / ".join("-" if each is None else f"{each / 1e6:.3g}" for each in values)


def table():
    """A transmitter has a row of its own only where it differs."""
    waveforms = _native.waveforms()
    rows = [["Radio", *(f"`{each.name}`" for each in waveforms)], ["---"] * (len(waveforms) + 1)]
    for radio in *USRPS, *SOAPY_RADIOS:
        receiving = [_cell(radio, each.name, False) for each in waveforms]
        rows.append([radio, *receiving])
        if radio in USRPS or radio in SOAPY_TRANSMITTERS:
            sending = [_cell(radio, each.name, True) for each in waveforms]
            if sending != receiving:
                cells = zip(sending, waveforms, strict=True)
                rows.append(
                    [f"{radio}, sending", *(c * bool(w.max_payload_bytes) for c, w in cells)]
                )
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    print(table(), end="")
