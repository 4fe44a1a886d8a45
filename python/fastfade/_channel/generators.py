# SPDX-License-Identifier: GPL-3.0-or-later
"""Doppler spectra, and the ways to draw a path's gain from one.

Shifts are shares of the maximum Doppler shift.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from .. import _native

Reals = NDArray[np.float64]
Quantiles = Callable[[Reals], Reals]

_SINUSOIDS = 128
_RICE_FACTOR = (0.91 / 0.41) ** 2
_AR_LOADING = 1e-7  # the white floor that keeps Yule-Walker solvable (Baddour and Beaulieu)


def _jakes(share: Reals) -> Reals:
    return np.asarray(np.cos(np.pi * share))


def _gaussian(centre: float, deviation: float) -> Quantiles:
    return lambda share: centre + deviation * special.ndtri(np.clip(share, 1e-9, 1 - 1e-9))


# Each spectrum is a mixture of (power, part). A part is a line's shift, or a quantile function.
SPECTRA: dict[str, list[tuple[float, float | Quantiles]]] = {
    "jakes": [(1, _jakes)],
    "one-sided": [(1, lambda share: _jakes(share / 2))],
    "flat": [(1, lambda share: 2 * share - 1)],
    "gauss1": [(5 / 6, _gaussian(-0.8, 0.05)), (1 / 6, _gaussian(0.4, 0.1))],
    "gauss2": [(0.955, _gaussian(0.7, 0.1)), (0.045, _gaussian(-0.4, 0.15))],
    "rice": [(_RICE_FACTOR / (_RICE_FACTOR + 1), 0.7), (1 / (_RICE_FACTOR + 1), _jakes)],
    "line": [(1, 1.0)],
    "static": [(1, 0.0)],
}


def random_sinusoids(
    spectrum: str, scale: float, power: float, rng: np.random.Generator
) -> _native.Sinusoids:
    """One sinusoid of random shift and phase from each equal slice of the spectrum's power.

    The mean over draws has exactly the spectrum, and every single draw has the path's power.
    """
    if spectrum == "static":
        return _native.Sinusoids([0.0], [np.sqrt(power)])
    shifts: list[float] = []
    powers: list[float] = []
    for share, part in SPECTRA[spectrum]:
        count = _SINUSOIDS if callable(part) else 1
        slices = (np.arange(count) + rng.random(count)) / count
        shifts.extend(part(slices) if callable(part) else [part])
        powers.extend([power * share / count] * count)
    amplitudes = np.sqrt(powers) * np.exp(2j * np.pi * rng.random(len(powers)))
    return _native.Sinusoids((scale * np.array(shifts)).tolist(), amplitudes.tolist())


def walsh_sinusoids(powers: Reals, rng: np.random.Generator) -> list[_native.Sinusoids]:
    """Jakes' oscillators as Dent, Bottomley and Croft modified them.

    All paths share the oscillators, and Walsh-Hadamard codewords make them uncorrelated.
    """
    count = max(64, 1 << (len(powers) - 1).bit_length())
    n = np.arange(1, count + 1)
    shifts = np.cos(2 * np.pi * (n - 0.5) / (4 * count))
    weights = np.exp(1j * np.pi * n / count) / np.sqrt(2 * count)
    phases = np.exp(2j * np.pi * rng.random(count))
    return [
        _native.Sinusoids(
            np.r_[shifts, -shifts].tolist(),
            (np.sqrt(power) * np.tile(code * weights, 2) * np.r_[phases, phases.conj()]).tolist(),
        )
        for power, code in zip(powers, linalg.hadamard(count), strict=False)
    ]


def at_next_antenna(
    gain: _native.Sinusoids, correlation: float, rng: np.random.Generator
) -> _native.Sinusoids:
    """The same waves, each turned by a random angle whose mean phasor is `correlation`.

    So every antenna has the same spectrum, and a line of sight keeps its strength.
    """
    count = len(gain.amplitudes)
    if correlation > 0:
        angles = rng.normal(0, np.sqrt(2 * np.log(1 / correlation)), count)
    else:
        angles = rng.uniform(0, 2 * np.pi, count)
    return _native.Sinusoids(gain.shifts, (gain.amplitudes * np.exp(1j * angles)).tolist())


def jakes_autoregression(order: int, step: float) -> tuple[Reals, float, Reals]:
    """Yule-Walker at `step` Doppler cycles: coefficients, drive variance, state covariance."""
    correlation = special.j0(2 * np.pi * step * np.arange(order + 1))
    correlation[0] += _AR_LOADING
    covariance = linalg.toeplitz(correlation[:-1])
    coefficients = np.linalg.solve(covariance, correlation[1:])
    return coefficients, float(correlation[0] - coefficients @ correlation[1:]), covariance


def autoregression(
    order: int, step: float, power: float, rng: np.random.Generator
) -> _native.Autoregression:
    """A process that is stationary from its first sample."""
    coefficients, drive, covariance = jakes_autoregression(order, step)
    white = rng.standard_normal((order, 2)) @ [1, 1j] * np.sqrt(power / 2)
    past = np.linalg.cholesky(covariance) @ white
    return _native.Autoregression(coefficients.tolist(), past.tolist(), drive * power, step)
