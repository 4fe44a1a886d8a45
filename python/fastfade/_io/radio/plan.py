# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's rate, offsets, filter and gain, as a pure function of what its driver reports."""

import math
from dataclasses import dataclass, replace

#: The lowest and the highest value. They are equal for one entry of a list.
Range = tuple[float, float]

#: What USB 2 carries in 8 bits, and what one core can shift and resample with time to spare.
_COMFORTABLE_RATE = 20e6
#: Of the sample rate: just past the edge of the samples, in a half-band filter's stop band.
_OSCILLATOR_DISTANCE = 0.6
#: Of the waveform's rate: any closer, and the oscillator lies in the channel.
_LEAST_OSCILLATOR_DISTANCE = 0.5
#: Of the master clock: what the converters' half-band filters pass.
_CLOCK_PASSBAND = 0.8
#: A filter this much wider than the signal keeps its skirt away from the outer carriers.
_FILTER_MARGIN = 1.25
#: A user's 8.33M means 100 MHz over 12.
_RATE_TOLERANCE = 1e-3
#: UHD's CIC filter decimates by up to 128, and each of its two half-band filters by 2.
_MAX_CIC_DECIMATION = 128
_MAX_DECIMATION = 4 * _MAX_CIC_DECIMATION


@dataclass(frozen=True)
class Link:
    """The way between a radio and the computer, in samples per second. No driver reports it."""

    name: str
    sure_rate: float  #: what any computer keeps up
    best_rate: float  #: beyond this, samples are lost for certain


_ANY_LINK = Link("link", math.inf, math.inf)


@dataclass(frozen=True)
class Limits:
    """Of one direction of a radio."""

    rates: tuple[Range, ...]
    filters_hz: tuple[Range, ...]  #: both sides together; empty where it reports none
    frequencies_hz: Range
    gains_db: Range
    antennas: tuple[str, ...] = ()
    removes_dc: bool = False
    #: Of a USRP, whose rates are its master clock over a whole number, after a digital mixer.
    clock_hz: Range | None = None
    link: Link = _ANY_LINK
    #: Some radios of this kind tune no lower, whatever their driver reports.
    lowest_sure_hz: float = 0.0


@dataclass(frozen=True)
class Request:
    frequency_hz: float  #: of the signal
    waveform_rate: float
    width_hz: float  #: what the signal fills
    transmit: bool
    # The user's choices, where there are any.
    sample_rate: float | None = None
    frequency_offset: float | None = None
    gain_db: float | None = None
    antenna: str | None = None
    may_exceed_link: bool = False  #: as a `sample_rate` may

    @property
    def least_rate(self) -> float:
        return self.waveform_rate + 2 * abs(self.frequency_offset or 0)


@dataclass(frozen=True)
class Plan:
    sample_rate: float
    frequency_offset: float  #: of the signal from the centre of the samples
    oscillator_offset: float  #: of the oscillator from that centre, which the radio itself undoes
    filter_hz: float | None
    gain_db: float
    clock_hz: float | None


def plan(limits: Limits, request: Request) -> Plan:
    """Raises ValueError where the radio cannot do it: a driver would take the nearest thing."""
    clock_hz = None
    if limits.clock_hz:
        rate, clock_hz = _divided_rate(limits, limits.clock_hz, request)
        offset = request.frequency_offset or 0.0
        oscillator = _oscillator_offset(limits, request, rate, clock_hz)
    else:
        rate, oscillator = _listed_rate(limits, request), 0.0
        offset = _frequency_offset(limits, request, rate)
    _check(limits, request, rate, offset)
    span_hz = _span_hz(request, offset - oscillator)
    filter_hz = _filter_hz(limits.filters_hz, span_hz, clock_hz or rate)
    return Plan(rate, offset, oscillator, filter_hz, _gain_db(limits, request), clock_hz)


def at_taken_rate(limits: Limits, request: Request, chosen: Plan, rate: float) -> Plan:
    """A driver may round a rate, which is no harm, or drop its error and keep the last one."""
    is_slower = rate < max(
        _span_hz(request, chosen.frequency_offset),
        min(chosen.sample_rate, request.waveform_rate) * (1 - _RATE_TOLERANCE),
    )
    if is_slower or rate > max(limits.link.sure_rate, chosen.sample_rate) * (1 + _RATE_TOLERANCE):
        raise ValueError(
            f"the radio did not take {chosen.sample_rate / 1e6:g} MS/s, and is at {rate / 1e6:g}"
        )
    return replace(chosen, sample_rate=rate)


def link_warning(limits: Limits, rate: float) -> str:
    """Empty where the link is sure to carry that rate."""
    link = limits.link
    if rate <= link.sure_rate * (1 + _RATE_TOLERANCE):
        return ""
    certainty = "may" if rate <= link.best_rate else "will"
    return f"{_too_much_for(link, rate)}: samples {certainty} be lost"


def _too_much_for(link: Link, rate: float) -> str:
    ends = dict.fromkeys(f"{each / 1e6:g}" for each in (link.sure_rate, link.best_rate))
    return f"{link.name} carries {' to '.join(ends)} MS/s, and this takes {rate / 1e6:.4g}"


def _lowest_from(ranges: tuple[Range, ...], least: float) -> float | None:
    return min((max(low, least) for low, high in ranges if high >= least), default=None)


def _highest_to(ranges: tuple[Range, ...], most: float) -> float | None:
    return max((min(high, most) for low, high in ranges if low <= most), default=None)


def _widest_filter_hz(limits: Limits) -> float:
    return _highest_to(limits.filters_hz, math.inf) or math.inf


def _span_hz(request: Request, distance_hz: float) -> float:
    """The band about the oscillator that holds a signal at that distance from it."""
    return request.width_hz + 2 * abs(distance_hz)


def _too_fast(request: Request, fastest: float) -> ValueError:
    return ValueError(
        f"{(request.sample_rate or request.least_rate) / 1e6:.4g} MS/s are needed, and the radio "
        f"has at most {fastest / 1e6:.4g}: choose a narrower waveform or --bandwidth"
    )


def _listed_rate(limits: Limits, request: Request) -> float:
    """One with room to tune off centre, or else the lowest that holds the waveform."""
    wanted = request.sample_rate or request.least_rate
    if not (lowest := _lowest_from(limits.rates, wanted)):
        raise _too_fast(request, _highest_to(limits.rates, math.inf) or 0)
    if request.sample_rate:
        if lowest > wanted * (1 + _RATE_TOLERANCE):
            raise ValueError(
                f"the radio has no sample rate of {wanted / 1e6:g} MS/s: "
                f"the next is {lowest / 1e6:g}"
            )
        return lowest
    # Below its narrowest filter, a radio folds its neighbours into the band.
    least = max(wanted, _lowest_from(limits.filters_hz, 0) or 0)
    # A spike that nothing removes has a skirt of noise, and needs more room.
    most = min(_COMFORTABLE_RATE, limits.link.sure_rate)
    for factor in (2,) if limits.removes_dc else (4, 2):
        rate = _lowest_from(limits.rates, max(least, factor * request.waveform_rate))
        if rate and rate <= most and _has_room_off_centre(limits, request, rate):
            return rate
    return _lowest_from(limits.rates, least) or lowest


def _has_room_off_centre(limits: Limits, request: Request, rate: float) -> bool:
    fits_filter = _span_hz(request, rate / 4) <= _widest_filter_hz(limits)
    return rate >= 2 * request.waveform_rate and fits_filter


def _frequency_offset(limits: Limits, request: Request, rate: float) -> float:
    """Half way between the DC spike and the edge, where there is room."""
    if request.frequency_offset is not None:
        return request.frequency_offset
    if not _has_room_off_centre(limits, request, rate):
        return 0.0
    lowest_hz = max(limits.frequencies_hz[0], limits.lowest_sure_hz)
    return rate / 4 if request.frequency_hz - rate / 4 >= lowest_hz else -rate / 4


def _divided_rate(limits: Limits, clocks_hz: Range, request: Request) -> tuple[float, float]:
    """The lowest rate that holds the waveform, or the user's rounded up, and its master clock."""
    wanted = request.sample_rate or request.least_rate
    slowest, fastest = limits.rates[0][0], limits.rates[-1][1]
    if wanted > fastest * (1 + _RATE_TOLERANCE):
        raise _too_fast(request, fastest)
    wanted = min(max(wanted, slowest), fastest)
    if clocks_hz[0] < clocks_hz[1]:
        # As a B200 chooses by itself: a power of two, but not 2, at which one weak filter is all.
        decimation = min(2 ** int(math.log2(clocks_hz[1] / wanted)), _MAX_DECIMATION)
        return wanted, wanted * (decimation if decimation > 2 else 1)
    clock_hz = clocks_hz[0]
    tolerance = _RATE_TOLERANCE if request.sample_rate else 1e-9
    decimation = max(int(clock_hz / wanted * (1 + tolerance)), 1)
    if decimation > _MAX_CIC_DECIMATION:
        decimation -= decimation % (2 if decimation <= 2 * _MAX_CIC_DECIMATION else 4)
    # An odd one has no half-band filter, and costs the outer carriers 10 dB.
    is_odd = decimation > 1 and decimation % 2
    most = min(fastest, limits.link.sure_rate)
    if is_odd and not request.sample_rate and clock_hz / (decimation - 1) <= most:
        decimation -= 1
    return clock_hz / decimation, clock_hz


def _oscillator_offset(limits: Limits, request: Request, rate: float, clock_hz: float) -> float:
    """Out of the channel, where the filter and the converters leave room. A larger shift wraps."""
    passband_hz = min(_widest_filter_hz(limits), _CLOCK_PASSBAND * clock_hz)
    distance_hz = min(_OSCILLATOR_DISTANCE * rate, (passband_hz - request.width_hz) / 2)
    if distance_hz < _LEAST_OSCILLATOR_DISTANCE * request.waveform_rate:
        return 0.0
    offset = request.frequency_offset or 0.0
    return offset - distance_hz if offset > 0 else offset + distance_hz


def _filter_hz(
    filters_hz: tuple[Range, ...], span_hz: float, converter_rate: float
) -> float | None:
    """One of those reported, as a driver rounds down. It has a margin, unless that would alias."""
    if not filters_hz:
        return None
    wanted = max(span_hz, min(_FILTER_MARGIN * span_hz, converter_rate))
    if (within := _highest_to(filters_hz, wanted) or 0) >= span_hz * (1 - 1e-9):
        return within
    return _lowest_from(filters_hz, span_hz) or wanted  # a Pluto has wider ones than it lists


def _gain_db(limits: Limits, request: Request) -> float:
    low, high = limits.gains_db
    if request.gain_db is None:
        return low if request.transmit else round(low + (high - low) / 3)
    if not low <= request.gain_db <= high:
        raise ValueError(f"--gain must be from {low:g} to {high:g} dB, not {request.gain_db:g}")
    return request.gain_db


def _check(limits: Limits, request: Request, rate: float, offset: float) -> None:
    if _span_hz(request, offset) > rate:
        raise ValueError(
            f"at {rate / 1e6:g} MS/s, the signal leaves the band unless --frequency-offset is "
            f"within {max(rate - request.width_hz, 0) / 2:.0f} Hz of 0, and it is {offset:.0f}"
        )
    (low, high), centre_hz = limits.frequencies_hz, request.frequency_hz - offset
    if not low <= centre_hz <= high:
        raise ValueError(
            f"--frequency must be from {low / 1e6:g}e6 to {high / 1e6:g}e6 Hz for this radio, "
            f"which would have to tune to {centre_hz:g}"
        )
    is_insisted_on = request.sample_rate or request.may_exceed_link
    if rate > limits.link.best_rate and not is_insisted_on:
        raise ValueError(
            f"{_too_much_for(limits.link, rate)}: choose a narrower waveform or --bandwidth, or "
            f"pass --sample-rate {rate / 1e6:.7g}M to try all the same"
        )
    if request.antenna and limits.antennas and request.antenna not in limits.antennas:
        raise ValueError(f"--antenna must be {' or '.join(limits.antennas)}, not {request.antenna}")
