# SPDX-License-Identifier: GPL-3.0-or-later
"""The FFT size and prefix of any OFDM signal, from its samples alone.

A prefix is a copy of what lies one FFT later. So the samples correlate at that lag, and their
product at that lag is a train of pulses: one for each symbol, and as long as the prefix.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .spectrum import Band, running_median

Reals = NDArray[np.float64]

_SHORTEST_LAG = 12
_LONGEST_LAG = 1 << 17
#: Repeated preambles and echoes correlate too, so the highest peak need not be the FFT's.
_LAGS_PER_OCTAVE = 4
_SHORTEST_PREFIX = 1 / 40  # of the FFT. DVB-T's is 1/32.
#: Of the median of three octaves: noise's Rayleigh law passes it at one lag in a million.
_LEAST_PEAK = 4.5
#: The pulses' spectrum is the mean over pieces of so many FFTs, or of fewer in a short signal.
_PIECE_FFTS, _LEAST_PIECE_FFTS = 32, 4
_LEAST_PIECES, _MOST_PIECES = 4, 48
#: The power's deviation over its mean is 1 for OFDM, and near 0 for FM and chirps.
_LEAST_POWER_SPREAD = 0.5
_HARMONICS = 32
_PADDING = 4
#: In cycles per FFT: bursts of 5 symbols spread each harmonic so far.
_LINE_REACH = 0.2
_SPUR_BINS = 4096
#: In standard deviations. Where noise has a peak at all, it reaches about 5.
_LEAST_SCORE = 12
#: Over a prefix's own. The preambles of 802.11's shortest frames double the correlation.
_MOST_CORRELATION = 3
#: Of a prefix's own. Preambles leave a fifth of it, and what merely repeats a few hundredths.
_LEAST_FIRST_HARMONIC = 0.1
#: Pulses that are so many symbols apart are frames with equal preambles.
_LEAST_FRAME_SYMBOLS = 2.5


@dataclass(frozen=True)
class Numerology:
    """In the stream's samples, so that they need not be whole numbers."""

    fft_len: float
    symbol_len: float  #: the mean, with the prefix
    score: float  #: how far the pulses stand out, in standard deviations

    @property
    def cp_len(self) -> float:
        return self.symbol_len - self.fft_len

    @property
    def tolerance(self) -> float:
        """Of `symbol_len`. A pulse's place is known to a share of its width."""
        return max(0.5, self.cp_len * max(0.02, 2 / self.score))


def measure(samples: NDArray[np.complex64], band: Band | None = None) -> Numerology | None:
    """Of the signal in `band`. None where no prefix shows."""
    longest = min(samples.size // (_LEAST_PIECES * _LEAST_PIECE_FFTS), _LONGEST_LAG)
    finite = np.where(np.isfinite(samples), samples, 0)
    if longest < 2 * _SHORTEST_LAG or not finite.any():
        return None
    centred = finite / np.abs(finite.view(np.float32)).max()
    centred -= centred.mean()
    power = np.abs(centred) ** 2
    if power.std() <= _LEAST_POWER_SPREAD * power.mean():
        return None
    bins = _cleaned_spectrum(centred, longest, band)
    correlation = np.abs(scipy.fft.ihfft(np.abs(bins) ** 2)[: longest + 1]).astype(float)
    cleaned = scipy.fft.ifft(bins)[: samples.size]
    found: list[Numerology] = []
    for lag in _peaks(correlation):
        if any(lag > _LEAST_FRAME_SYMBOLS * each.symbol_len for each in found):
            break
        period, score = _pulses(cleaned[lag:] * cleaned[:-lag].conj(), lag)
        most = _MOST_CORRELATION * (1 - lag / period) * correlation[0]
        if score > _LEAST_SCORE and correlation[lag] < most:
            found.append(Numerology(lag + _vertex(*correlation[lag - 1 : lag + 2]), period, score))
    if not found:
        return None
    # Echoes and pilots give weaker pulses of the same period, at other lags.
    best = max(found, key=lambda each: each.score)
    alike = (each for each in found if abs(each.symbol_len - best.symbol_len) <= 2 * best.tolerance)
    return max(alike, key=lambda each: correlation[round(each.fft_len)] ** 2 / each.cp_len)


def _cleaned_spectrum(samples: NDArray[Any], longest_lag: int, band: Band | None) -> NDArray[Any]:
    """Without spurs, which correlate at every lag, and without a real signal's mirror image."""
    size = scipy.fft.next_fast_len((samples.size + longest_lag) // _SPUR_BINS + 1) * _SPUR_BINS
    bins = scipy.fft.fft(samples, size)
    power = np.mean(np.abs(bins.reshape(_SPUR_BINS, -1)) ** 2, axis=1, dtype=float)
    usual = running_median(power, 33)
    gains = np.where(power > 4 * usual, np.sqrt(usual / np.maximum(power, 1e-300)), 1)
    frequencies = np.fft.fftfreq(_SPUR_BINS, 1.0)
    if band:
        gains *= np.abs((frequencies - band[0] + 0.5) % 1 - 0.5) <= band[1] / 2
    if not samples.imag.any():
        gains *= frequencies > 0
    return np.asarray(bins * np.repeat(gains.astype(np.float32), size // _SPUR_BINS))


def _peaks(correlation: Reals) -> Iterator[int]:
    first = _SHORTEST_LAG
    while first < correlation.size - 1:
        lags = np.arange(first, min(2 * first, correlation.size - 1))
        heights = correlation[lags]
        is_peak = (heights > correlation[lags - 1]) & (heights >= correlation[lags + 1])
        peaks = lags[is_peak & (heights > _LEAST_PEAK * np.median(correlation[first : 8 * first]))]
        yield from sorted(peaks[np.argsort(-correlation[peaks])][:_LAGS_PER_OCTAVE].tolist())
        first *= 2


def _vertex(before: float, peak: float, after: float) -> float:
    return float((before - after) / (before - 2 * peak + after) / 2)


def _product_spectrum(product: NDArray[np.complex64], lag: int) -> tuple[Reals, Reals]:
    """Frequencies in cycles per lag, and the power there. Bursts need not keep their phase."""
    step = max(lag // (4 * _HARMONICS), 1)
    product = product[: product.size // step * step].reshape(-1, step).sum(axis=1)
    length = min(_PIECE_FFTS * lag // step, product.size // _LEAST_PIECES)
    pieces = np.lib.stride_tricks.sliding_window_view(product, length)[:: length // 2]
    pieces = pieces[np.argsort(-np.abs(pieces).sum(axis=1))[:_MOST_PIECES]]
    size = scipy.fft.next_fast_len(_PADDING * length)
    spectra = scipy.fft.fft(pieces * np.hanning(length).astype(np.float32), size)
    power = np.mean(np.abs(spectra).astype(float) ** 2, axis=0)
    bins = np.arange(min(_HARMONICS * size * step // lag, size // 2))
    return bins * lag / (size * step), power[bins] + power[-bins] + 1e-300


def _pulses(product: NDArray[np.complex64], lag: int) -> tuple[float, float]:
    """The period whose harmonics fit a prefix's best, and their score."""
    frequencies, power = _product_spectrum(product, lag)
    floor = running_median(power, int(np.searchsorted(frequencies, 1)) * 2 + 1)
    excess = power / floor - 1
    harmonics = np.arange(1.0, _HARMONICS + 1)

    def lines(spectrum: Reals, periods: Reals) -> Reals:
        return np.interp(np.outer(lag / periods, harmonics), frequencies, spectrum, right=0)

    periods = np.asarray(lag * (1 + np.geomspace(_SHORTEST_PREFIX / 2, 1.02, 1024)), float)
    shapes = np.sinc(np.minimum(np.outer(1 - lag / periods, harmonics), 1)) ** 2
    sums = (shapes * lines(excess, periods)).sum(axis=1) / np.linalg.norm(shapes, axis=1)
    best = sums.argmax()
    score = float(sums[best] / (1.48 * np.median(np.abs(excess)) or np.inf))  # a robust deviation

    # The higher harmonics are weaker, but tell the period more exactly.
    near = periods[best] + (periods[best] - lag) * np.linspace(-0.1, 0.1, 401)
    weights = np.abs(np.sinc((1 - lag / periods[best]) * harmonics))
    period = float(near[(lines(np.log1p(excess), near) @ weights).argmax()])
    line_power = power - floor
    first = line_power[np.abs(frequencies - lag / period) < _LINE_REACH].sum()
    steady = line_power[frequencies < _LINE_REACH].sum() * 2 - line_power[0]
    expected = shapes[best, 0] * steady
    fits = first > _LEAST_FIRST_HARMONIC * expected and period > lag * (1 + _SHORTEST_PREFIX)
    return period, score if fits else 0
