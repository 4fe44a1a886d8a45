# SPDX-License-Identifier: GPL-3.0-or-later
"""What the samples show of an OFDM signal, in words, and held against a description."""

import numpy as np

from .._described.waveform import Waveform
from .._io.numerology import Numerology, measure
from .._io.spectrum import BINS, Band
from .._io.units import with_unit
from ._excerpt import finite_power
from ._settings import Samples, Settings

#: Of the FFT. Known cells that are found lie on about the right carriers, so that an FFT which is
#: farther off than this is another signal's.
_SAME_SIGNAL = 0.05
#: Of the FFT and the symbol: more than any clock is off.
_SCALE_TOLERANCE = 0.01
#: The correlation's peak is one over the bandwidth wide, and pilots move it by so much of that.
_PEAK_TOLERANCE = 0.25
#: In a shorter burst, the gaps pass for prefixes.
_LEAST_SYMBOLS = 4
#: More would only keep the user waiting.
_ENOUGH_SAMPLES, _ENOUGH_FRAMES = 1 << 18, 4


def signal_words(found: Numerology | None, band: Band | None, rate: float | None) -> str:
    """In samples and shares of the sample rate and, where that is known, in hertz and seconds."""
    parts = []
    if found:
        parts += [f"an FFT of {found.fft_len:.0f}", f"a prefix of {found.cp_len:.0f} samples"]
        if rate:
            parts[0] += f" (carriers {with_unit(rate / round(found.fft_len), 'Hz')} apart)"
            parts[1] += f" ({with_unit(round(found.cp_len) / rate, 's')})"
    if band and rate:
        is_centred = abs(band[0]) <= 2 / BINS  # as far as the spectrum can tell
        centre, width = (
            with_unit(each * rate, "Hz") for each in (band[0] * (not is_centred), band[1])
        )
        parts.append(f"a bandwidth of {width} at an offset of {centre}")
    elif band:
        centre, width = (f"{round(100 * share)}%" for share in band)
        parts.append(f"a bandwidth of {width} of the sample rate at an offset of {centre}")
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def contradiction(settings: Settings, samples: Samples) -> str | None:
    """Where frames with no check were found, but the signal is not as described."""
    if settings.has_check:
        return None
    samples = _strongest_part(settings, samples)
    if not (words := disagreement(settings, samples, frames_found=True)):
        return None
    # Gaps between short bursts can feign another prefix, so the frames alone must show it too.
    receiver = settings.receiver()
    frames = [*receiver.push(samples), *receiver.flush()]
    cuts = [samples[max(each.sample, 0) : each.sample + each.sample_count] for each in frames]
    joined = np.concatenate([samples[:0], *cuts])
    return words if disagreement(settings, joined, frames_found=True) else None


def _strongest_part(settings: Settings, samples: Samples) -> Samples:
    own, where = settings.waveform, settings.tuning()
    frame_len = own.frame_len if isinstance(own, Waveform) else 0
    size = max(
        _ENOUGH_SAMPLES, _ENOUGH_FRAMES * frame_len * where.stream_rate / where.waveform_rate
    )
    return max(np.array_split(samples, max(int(samples.size / size), 1)), key=finite_power)


def disagreement(settings: Settings, samples: Samples, *, frames_found: bool) -> str | None:
    """How the signal in a description's band differs from it, in the description's samples."""
    own, where = settings.waveform, settings.tuning()
    if not isinstance(own, Waveform) or not (own.continuous or len(own.data) >= _LEAST_SYMBOLS):
        return None
    scale, width = where.waveform_rate / where.stream_rate, where.occupied_bandwidth
    found = measure(samples, (settings.frequency_offset / where.stream_rate, width * scale))
    if found is None:
        return None
    fft_len, prefixes = found.fft_len * scale, np.atleast_1d(own.cp_len)
    fft_error = abs(fft_len - own.fft_len)
    if frames_found and fft_error > _SAME_SIGNAL * own.fft_len:
        return None
    peak_tolerance = max(_PEAK_TOLERANCE / width, 0.5)
    is_other_fft = fft_error > max(peak_tolerance, _SCALE_TOLERANCE * own.fft_len)
    # A wide signal's FFT is measured well enough to take the clock's error out.
    clock = own.fft_len / fft_len if peak_tolerance < 1 and not is_other_fft else 1
    cp_len = found.symbol_len * scale * clock - own.fft_len
    tolerance = max(found.tolerance * scale, 0.5) + abs(1 - clock) * own.fft_len
    if not own.continuous:  # the gaps blur what adds up to less than half a prefix in a burst
        tolerance += prefixes.mean() / 2 / len(own.data)
    if prefixes.min() - tolerance <= cp_len <= prefixes.max() + tolerance:
        return None
    if is_other_fft and abs(fft_len - own.fft_len - prefixes.mean()) < peak_tolerance:
        return None  # pilots that stay the same correlate from symbol to symbol
    if is_other_fft:
        return (
            f"the signal has an FFT of {fft_len:.0f} and a prefix of {found.cp_len * scale:.0f}, "
            f"but {own} has fft_len {own.fft_len}: check that and the sample rate"
        )
    described = " to ".join(map(str, sorted({prefixes.min(), prefixes.max()})))
    return f"the signal has a prefix of {cp_len:.0f} samples, but {own} has cp_len {described}"
