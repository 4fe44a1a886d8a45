# SPDX-License-Identifier: GPL-3.0-or-later
"""Other flags that may make a stream decode. Each is tried before it is named."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .. import _native
from .._arrays.packets import waveform_names
from .._io.numerology import measure
from .._io.recording import SampleFormat
from .._io.recording.formats import COMMON_FORMATS, likely_format
from .._io.spectrum import Band
from .._standards import Standard
from ._excerpt import Excerpt
from ._measured import contradiction
from ._search import candidates
from ._settings import Samples, Settings
from ._wide_search import far_offsets

#: A cause, and what cures it: the flag for other samples, those samples, and the settings.
_Remedy = tuple[str, str, Samples, Settings]

_USUAL_RATES_MHZ = (
    *(0.25, 0.5, 1, 1.024, 1.92, 2, 2.048, 2.4, 2.5, 2.56, 3, 3.2, 3.84, 4, 5, 6, 6.25, 7.68, 8),
    *(10, 12, 12.5, 15, 15.36, 16, 19.2, 20, 23.04, 25, 30, 30.72, 32, 40, 50, 56, 61.44, 80, 100),
)
#: The channels that a waveform's standard has.
_WIDTHS_MHZ = {"80211a": (20, 10, 5), "80211p": (10, 20, 5), "dvbt": (8, 7, 6, 5)}


def find_remedy(
    excerpt: Excerpt, settings: Settings, band: Band | None, any_waveform: bool
) -> str | None:
    for suspect in candidates(settings, waveform_names()) if any_waveform else [settings]:
        for cause, flag, samples, changed in _remedies(excerpt, suspect, band, any_waveform):
            if changed.decode(samples) and not contradiction(changed, samples):
                flags = f"{flag} {changed.flags_from(settings)}".strip()
                return f"{cause}: it decodes with {flags}"
    return None


def _remedies(
    excerpt: Excerpt, settings: Settings, band: Band | None, any_waveform: bool
) -> Iterator[_Remedy]:
    """The likelier come first: a wrong one may give frames too, above all with no check."""
    samples, likely = excerpt.samples, likely_format(excerpt.raw)
    yield from _other_formats(excerpt, settings, [likely] if likely else [])
    yield "I and Q are swapped", "--swap-iq", samples.conj(), settings
    if settings.waveform == "gr-ofdm":
        for modulation in "bpsk", "qpsk", "8psk":
            for scramble in False, True:
                changed = replace(settings, modulation=modulation, scramble=scramble)
                yield "the payload's coding is wrong", "", samples, changed
    if isinstance(own := settings.waveform, Standard) and (ofdm := measure(samples)):
        rate = ofdm.fft_len * own._info.sample_rate / own._numerology[0]
        usual = min((1e6 * each for each in _USUAL_RATES_MHZ), key=lambda each: abs(each - rate))
        for each in usual, round(rate, -4):
            yield "the sample rate is wrong", "", samples, replace(settings, sample_rate=each)
    for changed in far_offsets(settings, samples):
        yield "the centre is wrong", "", samples, changed
    for changed in _other_tunings(settings, band):
        if changed.sample_rate == settings.sample_rate:
            yield "the centre is wrong", "", samples, changed
            continue
        rescaled = _rescaled(changed, settings)
        if excerpt.rate_is_certain or (settings.sample_rate and _is_standard(rescaled)):
            yield "the width is wrong", "", samples, rescaled
        else:
            yield "the sample rate is wrong", "", samples, changed
    for width in _WIDTHS_MHZ.get(str(settings.waveform), ()) if settings.sample_rate else ():
        yield "the width is wrong", "", samples, replace(settings, bandwidth=1e6 * width)
    for waveform in [] if any_waveform else waveform_names():
        if waveform != settings.waveform:
            changed = replace(settings, waveform=waveform, bandwidth=None)
            yield "the waveform is wrong", "", samples, changed
            if settings.sample_rate and not excerpt.rate_is_certain:
                rate = _native.waveform_info(waveform).sample_rate
                changed = replace(changed, sample_rate=rate, frequency_offset=0.0)
                yield "the waveform is wrong", "", samples, changed
    if settings.has_check:
        yield from _other_formats(excerpt, settings, [n for n in COMMON_FORMATS if n != likely])


def _other_formats(excerpt: Excerpt, settings: Settings, names: list[str]) -> Iterator[_Remedy]:
    for name in names if excerpt.raw else ():
        if (other := SampleFormat.parse(name)) != excerpt.format:
            yield "the format is wrong", f"--format {name}", other.decode(excerpt.raw), settings


def _is_standard(settings: Settings) -> bool:
    """Samples cannot tell a narrow channel from a wrong rate, but a standard width is telling."""
    widths_mhz = _WIDTHS_MHZ.get(str(settings.waveform), ())
    return any(math.isclose(settings.bandwidth or 0, 1e6 * each) for each in widths_mhz)


def _rescaled(changed: Settings, given: Settings) -> Settings:
    """What `changed` says, but with the sample rate of `given`."""
    scale = given.tuning().stream_rate / (changed.sample_rate or 1)
    rescaled = replace(given, frequency_offset=changed.frequency_offset * scale)
    return rescaled.at_waveform_rate(given.tuning().waveform_rate * scale)


def _other_tunings(settings: Settings, band: Band | None) -> Iterator[Settings]:
    """The rates and offsets that would explain the band which the signal fills."""
    where = settings.tuning()
    if settings.frequency_offset:
        yield replace(settings, frequency_offset=0.0)
    if where.stream_rate != where.waveform_rate:
        yield replace(settings, sample_rate=where.waveform_rate, frequency_offset=0.0)
    if band is None:
        return
    centre, width = band
    fitting_rate = where.occupied_bandwidth * where.waveform_rate / width
    rates = {where.stream_rate, *(1e6 * each for each in _USUAL_RATES_MHZ)}
    rates |= {where.waveform_rate * factor for factor in range(2, 17)}
    nearest = sorted(rates, key=lambda rate: abs(np.log(rate / fitting_rate)))[:4]
    for rate in sorted(nearest, key=lambda rate: rate != where.stream_rate):
        offset = round(centre * rate, -4) if abs(centre) > 0.01 * width else 0.0
        same_rate = rate == where.stream_rate
        changed = replace(
            settings,
            sample_rate=settings.sample_rate if same_rate else rate,
            frequency_offset=offset,
        )
        if rate >= where.waveform_rate and changed != settings:
            yield changed
