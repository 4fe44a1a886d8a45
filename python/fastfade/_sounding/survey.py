# SPDX-License-Identifier: GPL-3.0-or-later
"""The correlation of a channel over time and frequency, gathered window by window.

A receiver knows neither delay nor shift apart from its own timing and carrier, and both drift. So
each window is moved onto the others: all by the same, unless their means show otherwise.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .rows import Band, Reals, Rows

Complexes = NDArray[np.complexfloating[Any, Any]]

#: Below this correlation of neighbours, the power is all round the circle, and has no mean on it.
_LEAST_COHERENCE = 0.5
_TAPERED_SHARE = 0.25  # of the band, at each end
#: Fading alone moves the means of two windows apart by their spread over the root of the number of
#: their independent values. So many times that is a move of the channel, or of the radio.
_SIGNIFICANT_MOVE = 4
_MOST_UNNOTICED_SPREADS = 2
#: Times the usual stated error. Such symbols are left out: there, the receiver lost the channel.
_ASTRAY_ERROR = 10
_NEGLIGIBLE = 0.01  # of a spectrum's peak, for a rough spread


def hann(length: int) -> Reals:
    return np.asarray(np.sin(np.pi * np.arange(1, length + 1) / (length + 1)) ** 2)


def _taper(length: int) -> Reals:
    """Tukey's window. It gives more of the data their full weight than Hann's."""
    from_edge = np.minimum(np.arange(1, length + 1), np.arange(length, 0, -1)) / (length + 1)
    return np.asarray(np.sin(np.pi / 2 * np.minimum(from_edge / _TAPERED_SHARE, 1)) ** 2)


def correlation_of(taper: Reals) -> Reals:
    """At lags from 0, where it is 1."""
    lags = fft.irfft(np.abs(fft.rfft(taper, 2 * len(taper))) ** 2)[: len(taper)]
    return np.asarray(lags / lags[0])


def turns(cycles: Any) -> NDArray[np.complex64]:
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.asarray(np.cos(angles) + 1j * np.sin(angles), np.complex64)


def _centre(power: NDArray[Any]) -> float:
    """Of a spectrum in the order of an FFT, in cycles."""
    places = fft.fftfreq(len(power))
    mean = power @ turns(places) / power.sum()
    if abs(mean) > _LEAST_COHERENCE:
        return float(np.angle(mean) / (2 * np.pi))
    return float(power @ places / power.sum())


def _variance(power: NDArray[Any], centre: float) -> float:
    distances = (fft.fftfreq(len(power)) - centre + 0.5) % 1 - 0.5
    power = power * (power > _NEGLIGIBLE * power.max())
    return float(power @ distances**2 / power.sum())


class _Origin:
    """Where the windows are centred along one axis: at their common mean, while fading explains
    how far each is from that."""

    def __init__(self) -> None:
        self.mean = 0.0
        self._windows = 0
        self._was_apart = False

    def of(self, power: NDArray[Any], taper: Reals, independent: float, zero: float) -> float:
        """In cycles from `zero`, which is where the spectrum `power` has its first point."""
        centre = _centre(power)
        blur = _variance(np.abs(fft.fft(taper, len(power))) ** 2, 0)
        spread = np.sqrt(max(_variance(power, centre) - blur, 0))
        spreads = min(_SIGNIFICANT_MOVE / np.sqrt(independent), _MOST_UNNOTICED_SPREADS)
        is_apart = abs(zero + centre - self.mean) >= spreads * spread
        is_lone = is_apart and not self._was_apart and self._windows > 1
        self._was_apart = is_apart
        if is_lone:
            return centre
        self._windows = 1 if is_apart else self._windows + 1
        self.mean += (zero + centre - self.mean) / self._windows
        return self.mean - zero


class Glimpse(NamedTuple):
    """What one window showed."""

    time_s: float
    delay_s: float  #: the mean, but for multiples of the inverse of the band's step
    shifts_hz: Reals  #: ascending, with the carrier offset
    power: Reals  #: at each of those


class Survey:
    """Its sums are over the windows, each weighted by its energy."""

    def __init__(self, band: Band) -> None:
        self.band = band
        self.windows = self.symbols = 0
        self.energy = self.error_energy = 0.0
        is_known = np.isin(np.arange(-2, band.places[-1] + 3), band.places)
        #: Lone missing carriers, such as DC, whose gap would spread power over all delays.
        self._holes = np.flatnonzero(np.convolve(is_known, [1, 1, -4, 1, 1], "valid") == 4)
        self.carrier_taper = _taper(band.places[-1] + 1) * is_known[2:-2]
        self.carrier_taper[self._holes] = _taper(band.places[-1] + 1)[self._holes]
        self._delay_bins = fft.next_fast_len(2 * len(self.carrier_taper) - 1)
        #: [lags of symbols from 0, lags of carriers in the order of an FFT]
        self.correlation: Complexes = np.zeros((1, self._delay_bins), complex)
        self.lag_weights = np.zeros(1)  #: what a still channel would have given
        self.energy_by_length = np.zeros(1)
        self._duration_s, self._steps = 0.0, 0
        self._shift_sums = np.zeros(2)  # of the origins, and of their squares
        self._drift_sums = np.zeros(2)
        self._shift_origin, self._delay_origin = _Origin(), _Origin()
        self._delay_stretch = -1
        self._first_offset_hz = self._last_s = 0.0

    @property
    def symbol_s(self) -> float:
        return self._duration_s / self._steps if self._steps else 1 / self.band.spacing_hz

    @property
    def origin_hz(self) -> float:
        """The shift at the middle of the gathered spectrum."""
        return float(self._first_offset_hz + self._shift_sums[0] / self.energy)

    @property
    def origin_scatter_hz(self) -> float:
        """By how much the windows were moved, as a root mean square."""
        mean, square = self._shift_sums / self.energy
        return float(np.sqrt(max(square - mean**2, 0)))

    @property
    def drift(self) -> float:
        """Seconds of delay a second: mostly the difference of the two clocks."""
        return float(self._drift_sums[0] / self._drift_sums[1]) if self._drift_sums[1] else 0.0

    def add(self, window: Rows) -> Glimpse | None:
        """None for a silent one."""
        errors = window.error.sum(axis=(0, 1, 3))
        if (usual := np.median(errors)) and errors.max() > _ASTRAY_ERROR * usual:
            window = window[errors <= _ASTRAY_ERROR * usual]
        if not (peak := float(np.abs(window.response).max())):
            return None
        series = window.response.reshape(-1, *window.response.shape[2:]) / np.float32(peak)
        energy = float(np.vdot(series, series).real) * peak**2
        middle_s = (window.times_s[0] + window.times_s[-1]) / 2
        places = self._places_in_time(window.times_s)
        taper = np.zeros(places[-1] + 1)
        taper[places] = hann(len(taper))[places]

        self._follow_drift(series, window.times_s - middle_s, energy)
        slips = self.drift * np.outer(window.times_s - middle_s, self.band.frequencies_hz)
        cells = np.zeros((len(series), len(taper), len(self.carrier_taper)), np.complex64)
        cells[:, places[:, None], self.band.places] = series * turns(slips)
        self._fill_holes(cells)
        cells *= np.outer(taper, self.carrier_taper).astype(np.float32)
        shape = fft.next_fast_len(2 * len(taper) - 1), self._delay_bins
        power = np.sum([np.abs(fft.fft2(each, shape)) ** 2 for each in cells], axis=0)

        by_shift = power.sum(axis=1, dtype=float)
        by_delay = power.sum(axis=0, dtype=float)
        independent = (
            by_shift.sum() ** 2 / np.sum(power**2, dtype=float) / power.size * cells[0].size
        )
        offset_hz = float(window.offsets_hz[0])
        if self._delay_stretch != window.stretches[0]:
            self._delay_stretch, self._delay_origin = window.stretches[0], _Origin()
        self._delay_origin.mean -= self.drift * (middle_s - self._last_s) * self.band.step_hz
        self._last_s = middle_s
        self._first_offset_hz = self._first_offset_hz if self.windows else offset_hz
        zero = (offset_hz - self._first_offset_hz) * self.symbol_s
        shift = self._shift_origin.of(by_shift, taper, independent, zero)
        advance = self._delay_origin.of(by_delay, self.carrier_taper, independent, 0)
        lags = fft.ifft(fft.ihfft(power, axis=0)[: len(taper)], axis=1)
        lags *= turns(-shift * np.arange(len(taper)))[:, None]
        lags *= turns(-advance * fft.fftfreq(self._delay_bins, 1 / self._delay_bins))
        self.error_energy += float(window.error.sum(dtype=float))
        # As the tapers leave it: any other weight would favour windows that fade in their middle.
        mean_weight = np.sum(taper**2) * np.sum(self.carrier_taper**2) / series[0].size
        energy = float(lags[0, 0].real) * peak**2 / mean_weight
        self._gather(lags.astype(complex) / lags[0, 0].real, taper, energy)
        self._shift_sums += energy * (
            offset_hz - self._first_offset_hz + shift / self.symbol_s
        ) ** np.array([1, 2])
        shifts_hz = offset_hz + fft.fftshift(fft.fftfreq(len(by_shift), self.symbol_s))
        return Glimpse(
            middle_s, -_centre(by_delay) / self.band.step_hz, shifts_hz, fft.fftshift(by_shift)
        )

    def _fill_holes(self, cells: Complexes) -> None:
        """By a cubic, on the turn from carrier to carrier that the mean delay makes."""
        if len(self._holes):
            turn = np.exp(1j * np.angle(np.vdot(cells[..., :-1], cells[..., 1:])))
            for step, weight in (1, 2 / 3), (2, -1 / 6):
                below, above = cells[..., self._holes - step], cells[..., self._holes + step]
                cells[..., self._holes] += weight * (below * turn**step + above / turn**step)

    def _places_in_time(self, times_s: Reals) -> NDArray[np.int64]:
        """In symbols, where some may be missing. Prefixes of other lengths are evened out."""
        if len(times_s) == 1:
            return np.zeros(1, int)
        steps_s = np.diff(times_s)
        steps = np.clip(np.rint(steps_s / np.median(steps_s)), 1, len(times_s)).astype(int)
        self._duration_s += float(steps_s.sum())
        self._steps += int(steps.sum())
        return np.asarray(np.r_[0, np.cumsum(steps)])

    def _follow_drift(self, series: Complexes, times_s: Reals, energy: float) -> None:
        """Fits a line to each symbol's mean delay."""
        pairs = np.flatnonzero(np.diff(self.band.places) == 1)
        means = np.einsum("stk,stk->t", series[..., pairs], series[..., pairs + 1].conj())
        if len(means) < 2 or not (total := np.abs(means).sum()):
            return
        weights = np.abs(means) / total
        times_s = times_s - weights @ times_s
        coarse = np.angle(np.vdot(means[:-1], means[1:])) / self.symbol_s  # so nothing wraps
        rest = means * np.exp(-1j * coarse * times_s)
        angles = coarse * times_s + np.angle(rest * rest.sum().conj())
        delays_s = angles / (2 * np.pi * self.band.step_hz)
        self._drift_sums += energy * np.array([times_s * delays_s, times_s**2]) @ weights

    def _gather(self, lags: Complexes, taper: Reals, energy: float) -> None:
        if (more := len(taper) - len(self.lag_weights)) > 0:
            self.correlation = np.pad(self.correlation, ((0, more), (0, 0)))
            self.lag_weights = np.pad(self.lag_weights, (0, more))
            self.energy_by_length = np.pad(self.energy_by_length, (0, more))
        self.correlation[: len(taper)] += energy * lags
        self.lag_weights[: len(taper)] += energy * correlation_of(taper)
        self.energy_by_length[len(taper) - 1] += energy
        self.energy += energy
        self.windows += 1
        self.symbols += np.count_nonzero(taper)
