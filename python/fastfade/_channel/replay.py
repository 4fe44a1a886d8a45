# SPDX-License-Identifier: GPL-3.0-or-later
"""A sounding as paths on a grid of delays, whose gains are known at any time.

Both steps are Wiener filters whose priors come from the sounding itself: from carriers to paths,
and from each symbol's mean to the gain within and between the symbols.
"""

from __future__ import annotations

import functools
import itertools
import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, linalg

from .. import _native
from .._sounding.rows import Reals
from .._sounding.sounding import Sounding
from .._sounding.survey import Complexes, hann, turns

#: A cubic through them misses a tone at fdT 0.5 by -41 dB, and one at 0.3 by -58 dB.
_KNOTS_PER_SYMBOL = 4
_PAGE_KNOTS = 64 * _KNOTS_PER_SYMBOL
#: The symbols before and after a page that it is interpolated from.
_CONTEXT_SYMBOLS = 12
#: How far a stretch is taken to reach from the middle of its first and last symbols, in symbols.
_REACH_SYMBOLS = 1.0
#: Paths to the inverse of the bandwidth. Any delay between them is then a sum of a few.
_LEAST_OVERSAMPLING = 1.5
_MOST_PATHS = 256
_SAMPLED_SYMBOLS = 512
#: Of the strongest path. All that is weaker adds up to less than a sounding's error at 30 dB.
_WEAKEST_PATH = 10**-4.5
#: The first path is the first with this share of the strongest's power.
_FIRST_PATH = 0.1
_QUIET_SHARE = 0.2  # of the delays, which has only noise
_REFINEMENTS = 8
_LEAST_ERROR = 1e-5  # which keeps the filters solvable for a sounding that states none
#: A delay that drifts by more than this share of a symbol's body is the clocks', and no path's.
_MOST_DRIFT = 1 / 16
#: Less of the time than this may go unsounded without a warning.
_NOTABLE_SHARE = 0.1
_NOTABLE_MISFIT = 0.01
#: Of the symbol rate: a still channel needs a Doppler shift too, as that is what its time runs by.
_LEAST_DOPPLER = 1e-4
_MOST_SPEED_UP = 100

Link = tuple[slice, slice]  # antennas and ports


def own_doppler_hz(sounding: Sounding) -> float:
    """The maximum shift of a Jakes spectrum with the same spread."""
    spread_hz = sounding.doppler_spread_hz
    return max(_LEAST_DOPPLER * sounding._band.spacing_hz, math.sqrt(2) * np.nan_to_num(spread_hz))


class Replay:
    """Its mean power gain is one, and its first path is at delay 0."""

    def __init__(self, sounding: Sounding, sample_rate: float) -> None:
        self._rows, self._band = sounding._rows, sounding._band
        self.doppler_hz = own_doppler_hz(sounding)
        self.most_doppler_hz = _MOST_SPEED_UP * self.doppler_hz
        self._lay_out_time()
        self._follow_drift(*sounding._surveyed[1:])
        self._fit_paths(sample_rate)

    @classmethod
    def of(cls, sounding: Sounding, sample_rate: float) -> Replay:
        """The last one is kept, since each trial of a sweep asks for the same."""
        kept = vars(sounding).get("_replay")
        if kept is None or kept[0] != sample_rate:
            kept = vars(sounding)["_replay"] = sample_rate, cls(sounding, sample_rate)
            if (unsounded := kept[1].unsounded_share) > _NOTABLE_SHARE:
                warnings.warn(
                    f"{unsounded:.0%} of the sounding's time had no frame: there, the replay only "
                    "glides from one burst's channel to the next",
                    stacklevel=1,
                )
        return kept[1]

    def _lay_out_time(self) -> None:
        times_s = self._rows.times_s
        self._bounds = self._rows.stretch_bounds
        steps_s = np.diff(times_s)[np.diff(self._rows.stretches) == 0]
        self._symbol_s = float(np.median(steps_s)) if len(steps_s) else 1 / self._band.spacing_hz
        firsts_s, lasts_s = times_s[self._bounds[:-1]], times_s[self._bounds[1:] - 1]
        middles_s = (lasts_s[:-1] + firsts_s[1:]) / 2
        reach_s = _REACH_SYMBOLS * self._symbol_s
        self._starts_s = np.maximum(firsts_s - reach_s, np.r_[-np.inf, middles_s])
        self._ends_s = np.minimum(lasts_s + reach_s, np.r_[middles_s, np.inf])
        self._knot_s = self._symbol_s / _KNOTS_PER_SYMBOL
        # It goes round from here, and takes at least a symbol to glide back to its start.
        self._origin_s = min(float(self._starts_s[0]), 0.0)
        self.duration_s = float(self._ends_s[-1]) + self._symbol_s - self._origin_s
        unsounded_s = self._ends_s[-1] - self._origin_s - np.sum(self._ends_s - self._starts_s)
        self.unsounded_share = float(unsounded_s / self.duration_s)

    def _follow_drift(self, track: list[tuple[float, float]], drift: float) -> None:
        """Where the clocks differ, the replay follows the mean delay as a receiver does."""
        longest_s = np.max(self._ends_s - self._starts_s)
        drifts = abs(drift) * longest_s * self._band.step_hz > _MOST_DRIFT
        self._drift = drift * drifts
        times_s, delays_s = np.array(track).T
        rest_s = np.unwrap(delays_s - self._drifted_s(times_s), period=1 / self._band.step_hz)
        self._track = times_s, rest_s * drifts

    def _drifted_s(self, times_s: Reals) -> Reals:
        stretch = np.searchsorted(self._starts_s, times_s, "right") - 1
        return np.asarray(self._drift * (times_s - self._starts_s[stretch]))

    def _read(self, link: Link, symbols: slice) -> Complexes:
        """[antennas, ports, symbols, carriers]"""
        cells = self._rows.response[(*link, symbols)]
        if self._drift:
            times_s = self._rows.times_s[symbols]
            delays_s = self._drifted_s(times_s) + np.interp(times_s, *self._track)
            cells = cells * turns(np.outer(delays_s, self._band.frequencies_hz))
        return np.asarray(cells)

    def _fit_paths(self, sample_rate: float) -> None:
        band = self._band
        some = slice(None, None, len(self._rows) // _SAMPLED_SYMBOLS + 1)
        cells = (
            self._read((slice(None), slice(None)), some)
            .reshape(-1, len(band.places))
            .astype(complex)
        )
        if not (power := float(np.mean(np.abs(cells) ** 2))):
            raise ValueError("the sounding holds almost no channel: most of it is zeros")
        cells /= math.sqrt(power)
        stated = max(float(np.mean(self._rows.error[:, :, some])) / power, _LEAST_ERROR)

        per_sample = math.ceil(_LEAST_OVERSAMPLING * band.width_hz / sample_rate)
        delays_s, powers, noise = self._likely_delays(cells, 1 / (per_sample * sample_rate))
        self._error = max(stated, noise)
        steering = np.exp(-2j * np.pi * np.outer(band.frequencies_hz, delays_s))
        gram, matched = steering.conj().T @ steering, steering.conj().T @ cells.T
        for _ in range(_REFINEMENTS):  # by expectation-maximisation, which undoes the taper's blur
            inverse = linalg.inv(gram + np.diag(self._error / powers))
            gains = inverse @ matched
            powers = np.mean(np.abs(gains) ** 2, axis=1) + self._error * np.abs(inverse.diagonal())
        kept = powers > _WEAKEST_PATH * powers.max()
        delays_s, powers, steering = delays_s[kept], powers[kept], steering[:, kept]
        to_paths = linalg.solve(
            gram[np.ix_(kept, kept)] + np.diag(self._error / powers), steering.conj().T
        )
        fitted = steering @ (to_paths @ cells.T)
        if (missed := np.mean(np.abs(fitted - cells.T) ** 2)) > 2 * self._error + _NOTABLE_MISFIT:
            warnings.warn(f"the replay misses {missed:.0%} of the sounding's power", stacklevel=1)

        scale = math.sqrt(power * np.mean(np.abs(fitted) ** 2))
        self._to_paths = (to_paths.T / scale).astype(np.complex64)
        first_s = delays_s[powers >= _FIRST_PATH * powers.max()][0]
        self.delays = np.round(delays_s * sample_rate, 6) - round(first_s * sample_rate)
        self.powers: Reals = powers / powers.sum()

    def _likely_delays(self, cells: Complexes, step_s: float) -> tuple[Reals, Reals, float]:
        """Those multiples of `step_s` at which there is power, that power, and the white noise."""
        band = self._band
        tapered = np.zeros((len(cells), band.places[-1] + 1), np.complex64)
        taper = hann(tapered.shape[1])[band.places]
        tapered[:, band.places] = cells * taper
        profile = np.mean(np.abs(fft.ifft(tapered, 2 * tapered.shape[1])) ** 2, axis=0)
        period_s, places = 1 / band.step_hz, np.arange(len(profile)) / len(profile)
        # The period is cut opposite the strongest path, which is taken to be near delay 0.
        strongest_s = ((places[profile.argmax()] + 0.5) % 1 - 0.5) * period_s
        reach = min(int(period_s / 2 / step_s), 1 << 20)
        delays_s = (round(strongest_s / step_s) + np.arange(-reach, max(reach, 1))) * step_s
        powers = np.interp(delays_s / period_s, places, profile, period=1)
        powers = powers + np.roll(powers, 1) + np.roll(powers, -1)
        chosen = np.sort(np.argsort(-powers)[:_MOST_PATHS])
        chosen = chosen[powers[chosen] > _WEAKEST_PATH * powers.max()]
        noise = float(np.quantile(profile, _QUIET_SHARE) * len(profile) ** 2 / np.sum(taper**2))
        return delays_s[chosen], powers[chosen] / powers[chosen].sum(), noise

    def native_gains(self, antennas: int, port: int, start_s: float) -> list[list[Any]]:
        """For each antenna, a SampledGain for each path."""
        heard_at, ports = self._rows.response.shape[:2]
        if antennas > heard_at:
            raise ValueError(f"antennas must be at most the sounding's {heard_at}, not {antennas}")
        if port not in range(ports):
            raise ValueError(f"the sounding has {ports} transmit port(s), and no port {port}")

        def page(link: Link, number: int) -> Complexes:
            knots = number * _PAGE_KNOTS - 1 + np.arange(_PAGE_KNOTS)
            since_origin_s = start_s + knots * self._knot_s - self._origin_s
            return self._gains(link, self._origin_s + since_origin_s % self.duration_s)

        links = ((slice(n, n + 1), slice(port, port + 1)) for n in range(antennas))
        shape = _PAGE_KNOTS, len(self.delays), self.doppler_hz * self._knot_s
        return [_native.sampled_gains(functools.partial(page, link), *shape) for link in links]

    def _gains(self, link: Link, times_s: Reals) -> Complexes:
        """[times, paths]"""
        stretches = np.searchsorted(self._starts_s, times_s, "right") - 1
        is_inside = (stretches >= 0) & (times_s <= self._ends_s[stretches])
        changes = (np.diff(2 * stretches + is_inside) != 0) | (np.diff(times_s) < 0)
        cuts = [0, *(np.flatnonzero(changes) + 1), len(times_s)]
        return np.concatenate(
            [
                (self._within if is_inside[first] else self._after)(
                    link, int(stretches[first]), times_s[first:end]
                )
                for first, end in itertools.pairwise(cuts)
            ]
        )

    def _within(self, link: Link, stretch: int, times_s: Reals) -> Complexes:
        first, end = np.searchsorted(self._rows.times_s, times_s[[0, -1]])
        near = np.clip(
            [first - _CONTEXT_SYMBOLS, end + _CONTEXT_SYMBOLS], *self._bounds[stretch : stretch + 2]
        )
        means = self._read(link, slice(*near))[0, 0] @ self._to_paths
        known_s = self._rows.times_s[slice(*near)]
        size = 2 * len(means) + _CONTEXT_SYMBOLS  # so that the ends are not each other's neighbours
        spectrum = np.sum(np.abs(fft.fft(means.T * hann(len(means)), size)) ** 2, axis=0)
        if not spectrum.any():
            return np.zeros((len(times_s), len(self.delays)), np.complex64)
        spectrum /= spectrum.sum()
        kept = spectrum > _LEAST_ERROR / size
        shifts_hz, spectrum = fft.fftfreq(size, self._symbol_s)[kept], spectrum[kept]
        body_s = min(1 / self._band.spacing_hz, self._symbol_s)
        seen = turns(np.outer(known_s - known_s[0], shifts_hz)) * np.sinc(shifts_hz * body_s)
        explained = seen.conj().T * spectrum[:, None]
        covariance = seen @ explained + self._error * np.eye(len(means))
        tones = explained @ np.linalg.solve(covariance, means)
        return np.asarray(
            turns(np.outer(times_s - known_s[0], shifts_hz)) @ tones.astype(np.complex64)
        )

    def _after(self, link: Link, stretch: int, times_s: Reals) -> Complexes:
        """Glides from the end of this stretch to the start of the next, without a fade."""
        last = len(self._starts_s) - 1
        before, after = stretch % (last + 1), (stretch + 1) % (last + 1)
        since_s = self._ends_s[before] - self.duration_s * (stretch < 0)
        until_s = self._starts_s[after] + self.duration_s * (stretch == last)
        old = self._within(link, before, self._ends_s[[before]])[0]
        new = self._within(link, after, self._starts_s[[after]])[0]
        share = ((times_s - since_s) / (until_s - since_s))[:, None]
        angle = np.angle(np.vdot(old, new))
        gains = ((1 - share) * old + share * new * np.exp(-1j * angle)) * np.exp(1j * angle * share)
        wanted = (1 - share) * linalg.norm(old) + share * linalg.norm(new)
        sizes = np.maximum(linalg.norm(gains, axis=1, keepdims=True), np.finfo(float).tiny)
        result: NDArray[np.complex64] = (gains * (wanted / sizes)).astype(np.complex64)
        return result
