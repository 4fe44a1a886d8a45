# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a stream gave no frames. Where it can, it tries the remedy before it names it."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import _native
from .._arrays.packets import waveform_names
from .._described.waveform import Waveform
from .._io.output.interference import removal_words
from .._io.recording import Reader, Recording, SampleFormat
from .._io.recording.formats import COMMON_FORMATS, likely_format
from .._io.recording.pipe import Pipe
from .._io.spectrum import Band, Spectrum
from ._search import candidates
from ._settings import Samples, Settings
from ._wide_search import far_offsets

EXCERPT_SAMPLES = 1 << 20
_EXCERPTS_SEARCHED = 32
_USUAL_RATES_MHZ = (
    *(0.25, 0.5, 1, 1.024, 1.92, 2, 2.048, 2.4, 2.5, 2.56, 3, 3.2, 3.84, 4, 5, 6, 6.25, 7.68, 8),
    *(10, 12, 12.5, 15, 15.36, 16, 20, 23.04, 25, 30, 30.72, 32, 40, 50, 56, 61.44, 80, 100),
)

#: Of a signal's width: how far the spectrum's measure of that width, or of its centre, may be off.
_BAND_TOLERANCE = 0.1
#: Of the sample rate: how far a strong tone reaches in that spectrum.
_TONE_SKIRT = 0.03


@dataclass
class Excerpt:
    samples: Samples
    raw: bytes = b""  #: the bytes behind them, where their format is in doubt
    format: SampleFormat = field(default_factory=lambda: SampleFormat("cf32_le"))
    rate_is_certain: bool = False  #: as a radio's is


@np.errstate(all="ignore")
def excerpt_of(recording: Recording) -> Excerpt:
    """The strongest stretch near a file's start, or the first of a pipe."""
    header_bytes = recording.captures[0].header_bytes
    with recording.open() as stream:
        if isinstance(stream, Pipe):
            raw = bytes(stream.head[header_bytes:])
            samples = recording.format.decode(raw)
            return Excerpt(
                1j * samples.conj() if recording.swap_iq else samples, raw, recording.format
            )
        best = max(_stretches(Reader(recording, stream)), key=lambda each: _power(each[1]))
    if recording.dataset is None or recording.channels > 1 or len(recording.captures) > 1:
        return Excerpt(best[1], format=recording.format)
    with recording.dataset.open("rb") as file:
        file.seek(header_bytes + best[0] * recording.stride_bytes)
        return Excerpt(best[1], file.read(best[1].size * recording.stride_bytes), recording.format)


def _stretches(reader: Reader) -> Iterator[tuple[int, Samples]]:
    for _ in range(_EXCERPTS_SEARCHED):
        samples, filled = np.empty(EXCERPT_SAMPLES, np.complex64), 0
        while filled < samples.size and not reader.ended:
            filled += reader.read_into(samples[filled:])[0]
        yield reader.position - filled, samples[:filled]
        if reader.ended:
            return


def _power(samples: Samples) -> float:
    finite = samples[np.isfinite(samples)].astype(complex)
    return float(np.vdot(finite, finite).real)


@np.errstate(all="ignore")  # bytes read in the wrong format may be any float at all
def diagnose(
    excerpt: Excerpt,
    settings: Settings,
    statuses: Counter[str],
    found: Any,
    *,
    any_waveform: bool = False,
) -> str:
    """`statuses` counts the frames that were found and failed, and `found` is the `Interference`.

    With `any_waveform`, the one in `settings` is no more likely than the others.
    """
    samples = excerpt.samples
    if not samples.size:
        return "there are no samples"
    if not samples.any():
        return "the samples are all zero"
    if statuses["802.11n"] > statuses.total() / 2:
        return "the frames are 802.11n, and only 802.11a, g and p are decoded"
    spectrum = Spectrum()
    spectrum.add(samples, 2048)
    band = spectrum.occupied_band()
    suspects = candidates(settings, waveform_names()) if any_waveform else [settings]
    for suspect in suspects:
        for cause, flag, other_samples, changed in _remedies(excerpt, suspect, band, any_waveform):
            if changed.decode(other_samples):
                flags = f"{flag} {changed.flags_from(settings)}".strip()
                return f"{cause}: it decodes with {flags}"
    name = "any known waveform" if any_waveform else settings.waveform
    if flaw := _wrong_format(excerpt) or _clipping(samples):
        return flaw
    symptom = (
        _failed_frames(statuses)
        or _wrong_description(settings, band)
        or _wrong_band(settings, None if _is_tones(band, found, settings) else band, any_waveform)
        or f"nothing like {name} stands out of the noise: "
        "check the frequency, the gain and the antenna"
    )
    return "; ".join(filter(None, [symptom, removal_words(found)]))


def _is_tones(band: Band | None, found: Any, settings: Settings) -> bool:
    """Whether the band that stands out reaches just from one tone to another, or the same."""
    tones_hz = [each.frequency_hz for each in found.interferers if not each.bandwidth_hz]
    if band is None or not tones_hz:
        return False
    where = settings.tuning()
    centre_hz, width_hz = (share * where.stream_rate for share in band)
    edges_hz = centre_hz - settings.frequency_offset + np.array([[-0.5], [0.5]]) * width_hz
    misses_hz = np.abs(edges_hz - tones_hz).min(axis=1)
    return bool(misses_hz.max() < _TONE_SKIRT * where.stream_rate)


def _remedies(
    excerpt: Excerpt, settings: Settings, band: Band | None, any_waveform: bool
) -> Iterator[tuple[str, str, Samples, Settings]]:
    """A cause, and what cures it: the flag for other samples, those samples, and the settings."""
    samples = excerpt.samples
    for name in COMMON_FORMATS if excerpt.raw else ():
        if (other := SampleFormat.parse(name)) != excerpt.format:
            yield "the format is wrong", f"--format {name}", other.decode(excerpt.raw), settings
    yield "I and Q are swapped", "--swap-iq", samples.conj(), settings
    if settings.waveform == "gr-ofdm":
        for modulation in "bpsk", "qpsk", "8psk":
            for scramble in False, True:
                changed = replace(settings, modulation=modulation, scramble=scramble)
                yield "the payload's coding is wrong", "", samples, changed
    for changed in far_offsets(settings, samples):
        yield "the centre is wrong", "", samples, changed
    for changed in _other_tunings(settings, band):
        if changed.sample_rate == settings.sample_rate:
            yield "the centre is wrong", "", samples, changed
        elif excerpt.rate_is_certain:
            yield "the width is wrong", "", samples, _rescaled(changed, settings)
        else:
            yield "the sample rate is wrong", "", samples, changed
    for waveform in [] if any_waveform else waveform_names():
        if waveform != settings.waveform:
            changed = replace(settings, waveform=waveform, bandwidth=None)
            yield "the waveform is wrong", "", samples, changed
            if settings.sample_rate and not excerpt.rate_is_certain:
                rate = _native.waveform_info(waveform).sample_rate
                changed = replace(changed, sample_rate=rate, frequency_offset=0.0)
                yield "the waveform is wrong", "", samples, changed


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


def _wrong_format(excerpt: Excerpt) -> str | None:
    guess = likely_format(excerpt.raw)
    is_common = excerpt.format in map(SampleFormat.parse, COMMON_FORMATS)
    if guess and is_common and SampleFormat.parse(guess) != excerpt.format:
        if not _clipping(excerpt.samples):
            return f"the format may be wrong: the bytes look like --format {guess}"
    elif (share := np.mean(~np.isfinite(excerpt.samples))) > 0.001:
        return f"{share:.1%} of the samples are NaN or infinite: check --format"
    return None


def _clipping(samples: Samples) -> str | None:
    parts = np.abs(samples[np.isfinite(samples) & (samples != 0)].view(np.float32))
    share = np.mean(parts >= 0.99 * parts.max()) if parts.size else 0
    # A tone lingers at its peaks too, but its envelope is constant.
    envelope = np.hypot(parts[::2].astype(float), parts[1::2])
    if share > 0.02 and np.ptp(envelope) > 0.25 * envelope.max():
        return f"the signal is clipped ({share:.0%} of I and Q are at the limit): lower the gain"
    return None


def _failed_frames(statuses: Counter[str]) -> str | None:
    if not statuses:
        return None
    if statuses["hierarchical"]:
        return "the DVB-T signal is hierarchical, and only non-hierarchical modes are decoded"
    if statuses["truncated"] == statuses.total():
        return "every frame was cut short, by the end of the samples or by a gap"
    if statuses["shed"] == statuses.total():
        return "the computer is too slow to decode this signal live: record it, and decode later"
    failed = statuses.total() - statuses["shed"]
    return f"{failed} failed the CRC or FCS: the signal is likely too weak or distorted"


def _wrong_description(settings: Settings, band: Band | None) -> str | None:
    if band is None or not isinstance(settings.waveform, Waveform):
        return None
    return (
        f"there is a signal, but it does not have the known cells of {settings.waveform}: "
        "check the sample rate, fft_len and cp_len, and the known cells' values and order"
    )


def _wrong_band(settings: Settings, band: Band | None, any_waveform: bool) -> str | None:
    """Names only the flags that could explain how the band differs."""
    if band is None:
        return None
    where = settings.tuning()
    centre_hz, width_hz = (share * where.stream_rate for share in band)
    if any_waveform:
        return (
            f"a signal of no known waveform fills {band[1]:.0%} of the band, "
            f"{band[0]:.0%} of the sample rate from its centre"
        )
    seen = f"a signal fills {width_hz / 1e6:.3g} MHz at an offset of {centre_hz / 1e6:.2f} MHz"
    expected_hz = where.occupied_bandwidth * where.waveform_rate
    if abs(width_hz - expected_hz) > _BAND_TOLERANCE * expected_hz:
        return (
            f"{seen}, where {settings.waveform} would fill {expected_hz / 1e6:.3g} MHz: "
            "it is another waveform, or has another bandwidth or sample rate"
        )
    if abs(centre_hz - settings.frequency_offset) > _BAND_TOLERANCE * expected_hz:
        centred = replace(settings, frequency_offset=round(centre_hz, -4))
        return f"{seen}, not {settings.frequency_offset / 1e6:.2f}: try {centred.centre_flag()}"
    return f"{seen}, as {settings.waveform} would, but it is too weak or another waveform"
