# SPDX-License-Identifier: GPL-3.0-or-later
"""Why a stream gave no frames. Where it can, it tries the remedy before it names it."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from .._described.waveform import Waveform
from .._io.numerology import Numerology, measure
from .._io.output.frames import OTHER_FORMATS
from .._io.output.interference import removal_words
from .._io.recording import SampleFormat
from .._io.recording.formats import COMMON_FORMATS, likely_format
from .._io.spectrum import Band, Spectrum
from .._io.units import with_unit
from ._excerpt import Excerpt
from ._measured import disagreement, signal_words
from ._remedies import find_remedy
from ._settings import Samples, Settings

#: Of a signal's width: how far the spectrum's measure of that width, or of its centre, may be off.
_BAND_TOLERANCE = 0.1
#: Of the sample rate: how far a strong tone reaches in that spectrum.
_TONE_SKIRT = 0.03
#: Of I and Q: with no more than four bits in use, many samples lie at the largest by chance.
_FEW_LEVELS = 16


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
    others = [name for name in OTHER_FORMATS if statuses[name]]
    if sum(statuses[name] for name in others) > statuses.total() / 2:
        return f"the frames are {' and '.join(others)}, and only 802.11a, g and p are decoded"
    spectrum = Spectrum()
    spectrum.add(samples, 2048)
    band = spectrum.occupied_band()
    if remedy := find_remedy(excerpt, settings, band, any_waveform):
        return remedy
    ofdm = measure(samples)
    if flaw := _wrong_format(excerpt, ofdm) or _clipping(samples):
        return flaw
    if not samples.imag.any():
        band = spectrum.occupied_band(one_sided=True)
    if _is_tones(band, found, settings):
        band = None
    if any_waveform and (ofdm or band):
        kind = "an OFDM signal" if ofdm else "a signal"
        cure = ": to decode it, pass a description as --waveform" if ofdm else ""
        words = signal_words(ofdm, band, settings.sample_rate)
        return f"{kind} of no known waveform has {words}{cure}"
    if wrong := disagreement(settings, samples, frames_found=False):
        return wrong
    name = "any known waveform" if any_waveform else settings.waveform
    measured = f"it is OFDM with {signal_words(ofdm, None, settings.sample_rate)}" if ofdm else ""
    symptom = (
        _failed_frames(statuses)
        or _wrong_description(settings, bool(band or ofdm))
        or _wrong_band(settings, band)
        or (measured and f"there is a signal, but it does not decode as {name}")
        or f"nothing like {name} stands out of the noise: "
        "check the frequency, the gain and the antenna"
    )
    return "; ".join(filter(None, [symptom, measured, removal_words(found)]))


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


def _wrong_format(excerpt: Excerpt, ofdm: Numerology | None) -> str | None:
    """The bytes' statistics only suggest a format: a weak or a real signal can fool them."""
    guess = likely_format(excerpt.raw)
    is_common = excerpt.format in map(SampleFormat.parse, COMMON_FORMATS)
    if guess and is_common and (other := SampleFormat.parse(guess)) != excerpt.format:
        if ofdm:
            rival = measure(other.decode(excerpt.raw))
            is_likelier = rival is not None and rival.score > ofdm.score
        else:
            is_likelier = not _is_faint(excerpt.samples) and bool(excerpt.samples.imag.any())
        if is_likelier and not _clipping(excerpt.samples):
            return f"the format may be wrong: the bytes look like --format {guess}"
    elif (share := np.mean(~np.isfinite(excerpt.samples))) > 0.001:
        return f"{share:.1%} of the samples are NaN or infinite: check --format"
    return None


def _is_faint(samples: Samples) -> bool:
    """Whether a converter's few lowest steps are all that it uses."""
    levels = np.unique(samples.view(np.float32))
    return levels.size <= _FEW_LEVELS and bool(np.abs(levels).max() < 0.5)


def _clipping(samples: Samples) -> str | None:
    parts = np.abs(samples[np.isfinite(samples) & (samples != 0)].view(np.float32))
    share = np.mean(parts >= 0.99 * parts.max()) if parts.size else 0
    # A tone lingers at its peaks too, but its envelope is constant.
    envelope = np.hypot(parts[::2].astype(float), parts[1::2])
    if share > 0.02 and np.ptp(envelope) > 0.25 * envelope.max() and not _is_faint(samples):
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
    verdict = "failed the CRC or FCS" if statuses["bad_crc"] else "cannot be trusted"
    return f"{failed} {verdict}: the signal is likely too weak or distorted"


def _wrong_description(settings: Settings, has_signal: bool) -> str | None:
    if not has_signal or not isinstance(settings.waveform, Waveform):
        return None
    return (
        f"there is a signal, but it does not have the known cells of {settings.waveform}: "
        "check the sample rate, fft_len and cp_len, and the known cells' values and order"
    )


def _wrong_band(settings: Settings, band: Band | None) -> str | None:
    """Names only the flags that could explain how the band differs."""
    if band is None:
        return None
    where = settings.tuning()
    centre_hz, width_hz = (share * where.stream_rate for share in band)
    seen = f"a signal has {signal_words(None, band, where.stream_rate)}"
    expected_hz = where.occupied_bandwidth * where.waveform_rate
    if abs(width_hz - expected_hz) > _BAND_TOLERANCE * expected_hz:
        return (
            f"{seen}, where {settings.waveform} would fill {with_unit(expected_hz, 'Hz')}: "
            "it is another waveform, or has another bandwidth or sample rate"
        )
    if abs(centre_hz - settings.frequency_offset) > _BAND_TOLERANCE * expected_hz:
        centred = replace(settings, frequency_offset=round(centre_hz, -4))
        given = with_unit(settings.frequency_offset, "Hz")
        return f"{seen}, not {given}: try {centred.centre_flag()}"
    return f"{seen}, as {settings.waveform} would, but it is too weak or another waveform"
