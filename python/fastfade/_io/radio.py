# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening and tuning a radio, through UHD or SoapySDR."""

import time
from dataclasses import dataclass
from typing import Any

#: What USB 2 carries in 8 bits, and what one core can shift and resample with time to spare.
_COMFORTABLE_RATE = 20e6


@dataclass(frozen=True)
class Request:
    device: str
    frequency_hz: float  #: of the signal
    waveform_rate: float
    transmit: bool
    sample_rate: float | None = None
    frequency_offset: float | None = None
    gain_db: float | None = None
    antenna: str | None = None


@dataclass(frozen=True)
class Radio:
    block: Any
    sample_rate: float
    frequency_offset: float  #: of the signal from the centre of the samples
    gain_db: float
    takes_bursts: bool


def open_radio(request: Request) -> Radio:
    """`device` is "uhd", "uhd:ARGS", a SoapySDR driver's name, or its arguments with `driver=`."""
    device = request.device.strip()
    if not device:
        raise ValueError("--device needs a value, such as uhd, uhd:type=b200 or hackrf")
    if not request.frequency_hz > 0:
        raise ValueError(f"--frequency must be above 0 Hz, not {request.frequency_hz:g}")
    name = device.partition(",")[0]
    if name.partition(":")[0] in ("uhd", "usrp"):
        arguments, opener = device[len(name.partition(":")[0]) + 1 :], _open_uhd
    elif "=" in name:
        arguments, opener = device, _open_soapy if "driver=" in device else _open_uhd
    else:
        arguments, opener = f"driver={device}", _open_soapy
    try:
        return opener(arguments, request)
    except (RuntimeError, LookupError, ImportError) as error:
        reason = " ".join(str(error).split())[:200]
        check = "uhd_find_devices" if opener is _open_uhd else "SoapySDRUtil --find"
        raise OSError(
            f"cannot open the radio {device} ({reason}). Is it plugged in and its driver "
            f"installed? `{check}` should list it"
        ) from None


def _gain(request: Request, low: float, high: float) -> float:
    if request.gain_db is None:
        return low if request.transmit else round(low + (high - low) / 3)
    if not low <= request.gain_db <= high:
        raise ValueError(f"--gain must be from {low:g} to {high:g} dB, not {request.gain_db:g}")
    return request.gain_db


def _require_tunable(centre_hz: float, low: float, high: float) -> None:
    """A driver would tune to the nearest frequency that it can, and transmit there."""
    if not low <= centre_hz <= high:
        raise ValueError(
            f"--frequency must be from {low / 1e6:g}e6 to {high / 1e6:g}e6 Hz for this radio, "
            f"which would have to tune to {centre_hz:g}"
        )


def _open_uhd(arguments: str, request: Request) -> Radio:
    from gnuradio import uhd

    stream = uhd.stream_args(cpu_format="fc32", channels=[0])
    block = (uhd.usrp_sink if request.transmit else uhd.usrp_source)(arguments, stream)
    block.set_samp_rate(request.sample_rate or request.waveform_rate)
    rate = block.get_samp_rate()
    offset = request.frequency_offset or 0.0
    frequencies, gains = block.get_freq_range(0), block.get_gain_range(0)
    _require_tunable(request.frequency_hz - offset, frequencies.start(), frequencies.stop())
    # The FPGA undoes the oscillator's offset, so its leakage falls outside the samples.
    block.set_center_freq(uhd.tune_request(request.frequency_hz - offset, 0.6 * rate), 0)
    gain = _gain(request, gains.start(), gains.stop())
    block.set_gain(gain, 0)
    if request.antenna:
        block.set_antenna(request.antenna, 0)
    block.set_time_now(uhd.time_spec(time.time()), uhd.ALL_MBOARDS)
    return Radio(block, rate, offset, gain, takes_bursts=True)


def _open_soapy(arguments: str, request: Request) -> Radio:
    from gnuradio import soapy

    block = (soapy.sink if request.transmit else soapy.source)(
        arguments, "fc32", 1, "", "", [""], [""]
    )
    ranges = [(each.minimum(), each.maximum()) for each in block.get_sample_rate_range(0)]
    block.set_sample_rate(0, request.sample_rate or _choose_rate(request.waveform_rate, ranges))
    rate = block.get_sample_rate(0)
    offset = request.frequency_offset
    if offset is None:  # away from the DC spike, where there is room
        offset = rate / 4 if rate >= 2 * request.waveform_rate else 0.0
    widths = [each.maximum() for each in block.get_bandwidth_range(0)]
    if offset and widths and max(widths) >= rate:
        block.set_bandwidth(0, rate)  # the default filter may be narrower
    frequencies, gains = block.get_frequency_range(0), block.get_gain_range(0)
    if frequencies:
        low, high = frequencies[0].minimum(), frequencies[-1].maximum()
        _require_tunable(request.frequency_hz - offset, low, high)
    block.set_frequency(0, request.frequency_hz - offset)
    gain = _gain(request, gains.minimum(), gains.maximum())
    block.set_gain(0, gain)
    if request.antenna:
        block.set_antenna(0, request.antenna)
    return Radio(block, rate, offset, gain, takes_bursts=False)


def _choose_rate(waveform_rate: float, ranges: list[tuple[float, float]]) -> float:
    """One with room to tune off centre, or else the lowest that holds the waveform."""
    for factor in 4, 2, 1:
        wanted = factor * waveform_rate
        rate = min((max(low, wanted) for low, high in ranges if high >= wanted), default=None)
        if rate and (factor == 1 or rate <= _COMFORTABLE_RATE):
            return rate
    fastest = max((high for _, high in ranges), default=0)
    raise ValueError(
        f"the waveform needs {waveform_rate / 1e6:g} MS/s, and the radio has at most "
        f"{fastest / 1e6:g}: choose another, or a narrower --bandwidth"
    )
