# SPDX-License-Identifier: GPL-3.0-or-later
"""From a survey to the delay profile, the Doppler spectrum, their spreads, and the paths.

Each spectrum is the true one, blurred by the spectrum of a Hann window. Variances add, so the
window's is taken off, and a spread far below the resolution still shows.
"""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from .peaks import basins
from .rows import Reals
from .survey import Survey, correlation_of, hann

#: Points to a bin, which is the inverse of the window's length.
_OVERSAMPLING = 4
#: A Hann window's main lobe reaches so many bins to either side.
_LOBE_BINS = 2
#: The weakest that counts, below the peak: 10 dB under the last tap of 3GPP's profiles.
_RANGE = 10**-3.5
#: A path has to be above the window's highest sidelobe, which is at -31.5 dB.
_PATH_RANGE = 10**-2.8
#: The mean of n spectra of noise stays below 2 + this / sqrt(n) times its quiet part's level.
_NOISE_SCATTER = 12
#: In the map, which may be of one window, one point in 500 million is so far above the mean noise.
_MAP_NOISE_MARGIN = 20
#: The share of a spectrum that is taken to be free of the channel.
_QUIET_SHARE = 0.2
#: The true error may be this many times the stated one.
_ERROR_DOUBT = 2
#: In bins squared: the variance in the window's sidelobes, which may or may not be counted.
_BLUR_DOUBT = 1e-3
#: A lag needs this share of the pairs that it would have if no symbol or carrier were missing.
_LEAST_SUPPORT = 0.1
_SHORTEST_WINDOW = 4


class Path(NamedTuple):
    """A peak of the power over delay and Doppler shift."""

    delay_s: float  #: after the first path
    doppler_hz: float  #: with the carrier offset, which no receiver can tell from it
    power_db: float  #: over that of the whole channel
    delay_spread_s: float  #: above 0 for several that are too close to tell apart
    doppler_spread_hz: float


class _Axis:
    """Delay or Doppler, in cycles from one carrier or symbol to the next."""

    def __init__(self, lag_weights: Reals, length: int, droop: float = 0.0) -> None:
        """
        Args:
            lag_weights: What each lag was weighted with.
            length: That of the window that is wanted.
            droop: The share of a step over which each value is a mean.
        """
        while (lag_weights[:length] < _LEAST_SUPPORT * correlation_of(hann(length)) - 1e-9).any():
            length = length * 9 // 10
        self.length = length
        window = correlation_of(hann(length))
        #: Turns the gathered lags into those of one Hann window.
        self.lag_factors = window / np.maximum(
            lag_weights[:length], _LEAST_SUPPORT * window + 1e-15
        )
        self.size = _OVERSAMPLING * length
        self.places: Reals = fft.fftshift(fft.fftfreq(self.size))
        self.lift: Reals = np.sinc(self.places * droop) ** -2.0
        blur = self.spectrum(window)
        self._blur_variance = _moments(self.places, blur * self.lift * self._support(blur, 0))[1]

    def spectrum(self, lags: NDArray[Any]) -> Reals:
        """Along the first axis, of lags from 0. Its sum is the lag 0."""
        return np.asarray(fft.fftshift(fft.hfft(lags, self.size, axis=0), axes=0) / self.size)

    def _support(self, power: Reals, noise: float) -> NDArray[np.bool_]:
        """`noise` is the most that it can reach."""
        stands_out = power >= min(max(noise, _RANGE * power.max()), power.max())
        reach = _LOBE_BINS * _OVERSAMPLING
        return np.asarray(np.any([np.roll(stands_out, n) for n in range(-reach, reach + 1)], 0))

    def without_noise(self, power: Reals, error: float, looks: float) -> tuple[Reals, float]:
        """Zero where nothing stands out, and the noise at a point.

        Args:
            error: The stated total.
            looks: How many independent spectra `power` is the mean of.
        """
        noise = np.clip(np.quantile(power, _QUIET_SHARE), 0, _ERROR_DOUBT * error / self.size)
        support = self._support(power, noise * (2 + _NOISE_SCATTER / math.sqrt(looks)))
        if np.mean(~support) > _QUIET_SHARE:
            noise = max(np.mean(power[~support]), 0.0)
        return np.asarray((power - noise) * support), float(noise)

    def mean_and_spread(self, power: NDArray[Any]) -> tuple[float, float]:
        mean, variance = _moments(self.places, power * self.lift)
        if self.length < _SHORTEST_WINDOW:
            return mean, math.nan
        return mean, math.sqrt(max(variance - self._blur_variance, 0))


def _moments(places: Reals, power: Reals) -> tuple[float, float]:
    if not power.sum() > 0:
        return 0.0, math.nan
    mean = float(power @ places / power.sum())
    return mean, float(power @ (places - mean) ** 2 / power.sum())


class Analysis:
    """Its spectra have a sum of one."""

    def __init__(self, survey: Survey) -> None:
        if not survey.windows:
            raise ValueError("the sounding holds no channel: it has no symbols, or only zeros")
        band, self._windows = survey.band, survey.windows
        self.error = survey.error_energy / survey.energy
        usual_length = np.searchsorted(np.cumsum(survey.energy_by_length), survey.energy / 2) + 1
        body_share = min(1 / (band.spacing_hz * survey.symbol_s), 1)
        self._shift = _Axis(survey.lag_weights / survey.energy, int(usual_length), body_share)
        self._delay = _Axis(correlation_of(survey.carrier_taper), len(survey.carrier_taper))
        self._delay_period_s, self._symbol_rate = 1 / band.step_hz, 1 / survey.symbol_s
        self._origin_hz, self._moves_hz = survey.origin_hz, survey.origin_scatter_hz

        lags = survey.correlation[: self._shift.length] / survey.energy
        across = np.arange(1 - self._delay.length, self._delay.length)
        by_delay = np.zeros((len(lags), self._delay.size), complex)
        by_delay[:, across] = lags[:, across] * self._delay.lag_factors[np.abs(across)]
        by_delay = fft.fftshift(fft.ifft(by_delay), axes=1) * self._shift.lag_factors[:, None]

        profile, noise = self._delay.without_noise(by_delay[0].real, self.error, survey.symbols / 2)
        self._columns = np.flatnonzero(profile)
        self._map = self._shift.spectrum(by_delay[:, self._columns])
        looks = survey.windows * max(len(self._columns) / (_LOBE_BINS * _OVERSAMPLING), 1)
        spectrum, _ = self._shift.without_noise(self._map.sum(axis=1), self.error, looks)
        self._map_noise = noise / self._shift.size
        self._total = profile.sum() if profile.sum() > 0 else 1.0
        self._profile, self._spectrum = _shares(profile), _shares(spectrum * self._shift.lift)
        self.delay_spread_s = self._delay.mean_and_spread(profile)[1] * self._delay_period_s
        self.doppler_spread_hz = self._shift.mean_and_spread(spectrum)[1] * self._symbol_rate
        self.delay_resolution_s = _LOBE_BINS * self._delay_period_s / self._delay.length
        self.doppler_resolution_hz = _LOBE_BINS * self._symbol_rate / self._shift.length

    @functools.cached_property
    def _peaks(self) -> list[Path]:
        """With delays from the mean."""
        least = max(_PATH_RANGE * self._map.max(initial=0), _MAP_NOISE_MARGIN * self._map_noise)
        # One window of a fading path has nulls all over, which more of them fill in.
        dip = 10 ** (0.3 + 1.2 / math.sqrt(self._windows))
        peaks = []
        for rows, columns in basins(self._map, least, dip, self._columns):
            power = self._map[rows, columns] - self._map_noise
            if (share := power.sum() / self._total) < self.error / _ERROR_DOUBT**2:
                continue  # the estimate's error need not be white, and may make such a peak
            by_delay = np.bincount(self._columns[columns], power, self._delay.size)
            delay, delay_spread = self._delay.mean_and_spread(by_delay)
            by_shift = np.bincount(rows, power, self._shift.size)
            shift, shift_spread = self._shift.mean_and_spread(by_shift)
            peaks.append(
                Path(
                    delay * self._delay_period_s,
                    self._origin_hz + shift * self._symbol_rate,
                    10 * math.log10(share),
                    delay_spread * self._delay_period_s,
                    shift_spread * self._symbol_rate,
                )
            )
        return sorted(peaks, key=lambda path: -path.power_db)

    @property
    def _first_delay_s(self) -> float:
        return min((path.delay_s for path in self._peaks), default=0.0)

    @property
    def paths(self) -> list[Path]:
        first_s = self._first_delay_s
        return [path._replace(delay_s=path.delay_s - first_s) for path in self._peaks]

    @property
    def delay_profile(self) -> tuple[Reals, Reals]:
        return self._delay.places * self._delay_period_s - self._first_delay_s, self._profile

    @property
    def doppler_spectrum(self) -> tuple[Reals, Reals]:
        return self._origin_hz + self._shift.places * self._symbol_rate, self._spectrum

    @property
    def delay_doppler(self) -> Reals:
        """[shifts, delays], at those of the two spectra."""
        power = np.zeros((self._shift.size, self._delay.size))
        power[:, self._columns] = _shares(self._map - self._map_noise)
        return power

    @property
    def caveats(self) -> list[str]:
        found = []
        for name, unit, axis, power, spread, resolution in (
            (
                "delay",
                "s",
                self._delay,
                self._profile,
                self.delay_spread_s,
                self.delay_resolution_s,
            ),
            (
                *("Doppler", "Hz", self._shift, self._spectrum),
                *(self.doppler_spread_hz, self.doppler_resolution_hz),
            ),
        ):
            # An error of the stated power, one bin from a lone path, would make this spread.
            least = resolution / _LOBE_BINS * math.sqrt(_ERROR_DOUBT * self.error + _BLUR_DOUBT)
            if math.isnan(spread):
                found.append(f"the signal is too short or too narrow to show a {name} spread")
            elif spread < least:
                found.append(
                    f"a {name} spread below {_with_prefix(least)}{unit} cannot be told from none"
                )
            elif spread < resolution / 2:
                found.append(
                    f"the {name} spread is below the resolution, {_with_prefix(resolution)}{unit}: "
                    "it holds, but the shape is the window's, and the paths are merged"
                )
            if power[0] > _PATH_RANGE**0.5 * power.max() and axis.length >= _SHORTEST_WINDOW:
                found.append(f"the power fills the {name}s that can be told apart, and may alias")
        if (
            self._moves_hz
            > max(self.doppler_spread_hz, self.doppler_resolution_hz / _LOBE_BINS) / 2
        ):
            found.append(
                f"the mean shift moves by {_with_prefix(self._moves_hz)}Hz RMS, which was taken "
                "out: the paths' shifts hold only against each other, but for a shorter part"
            )
        return found


def _with_prefix(value: float) -> str:
    """As "1.1 µ", for a unit to follow."""
    thousands = int(np.clip(math.log10(value) // 3, -3, 2))
    rounded = float(f"{value / 1000.0**thousands:.2g}")
    return f"{rounded:g} " + ("n", "µ", "m", "", "k", "M")[thousands + 3]


def _shares(power: Reals) -> Reals:
    power = np.maximum(power, 0)
    return np.asarray(power / (power.sum() or 1))
