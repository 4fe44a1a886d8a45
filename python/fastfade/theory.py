# SPDX-License-Identifier: GPL-3.0-or-later
"""Errors and bounds in closed form, for Rayleigh paths with Jakes' spectrum.

Equation numbers are those of Hijazi and Ros: "Joint Data QR-Detection and Kalman Estimation for
OFDM Time-Varying Rayleigh Channel Complex Gains" (2010), and "Time-varying Channel Complex Gains
Estimation and ICI Suppression in OFDM Systems" (2007). Errors are summed over the paths; the 2010
paper quotes the mean per path.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from ._arrays.grid import Grid
from ._arrays.prior import ChannelPrior
from ._channel.cells import steering
from ._checks import number_within, whole_number

__all__ = [
    "Mse",
    "bcrb",
    "ici_power",
    "kalman_mse",
    "ls_mse",
    "model_error",
    "offline_bcrb",
    "scrb",
]

_Matrix = NDArray[Any]
_LOADING = 1e-10  # keeps Yule-Walker solvable at low Doppler
_SPECTRUM_POINTS = 256


class Mse(NamedTuple):
    """A mean square error, for a channel of the prior's power."""

    gains: float
    """Of the paths' gains, summed over the paths."""
    response: float
    """Of the diagonal of the channel matrix, per carrier: what a receiver's estimate holds."""


def _count(name: str, value: int, low: int, high: int) -> int:
    return int(number_within(name, whole_number(name, value), low, high))


def _correlation(doppler: float, lags: _Matrix) -> _Matrix:
    """Of a unit path, at `lags` in symbols."""
    return np.asarray(special.j0(2 * np.pi * number_within("doppler", doppler, 0, 10) * lags))


def _basis(basis_size: int, symbol_len: int) -> _Matrix:
    """Polynomials as columns, orthogonal and of mean square one."""
    size = _count("basis_size", basis_size, 1, min(16, symbol_len))
    columns = special.eval_legendre(np.arange(size), np.linspace(-1, 1, symbol_len)[:, None])
    return np.asarray(np.linalg.qr(columns)[0] * np.sqrt(symbol_len))


def _coefficient_covariance(basis: _Matrix, doppler: float, symbols: int) -> _Matrix:
    """Of a unit path's coefficients in consecutive symbols, the latest first (2010, eq. 9)."""
    length = len(basis)
    offsets = np.arange(length) / length
    lagged = [
        basis.T
        @ linalg.matmul_toeplitz(
            (_correlation(doppler, lag + offsets), _correlation(doppler, lag - offsets)), basis
        )
        / length**2
        for lag in range(symbols)
    ]
    span = range(symbols)
    return np.block([[lagged[j - i] if j >= i else lagged[i - j].T for j in span] for i in span])


def _pilot_cells(grid: Grid) -> _Matrix:
    return np.asarray(grid.fill(np.zeros((1, grid.data_len)))[0], complex)


def _carrier_powers(grid: Grid) -> tuple[_Matrix, _Matrix]:
    """Of the pilots and of the data, by column, in the grid's first symbol."""
    pilots = np.abs(_pilot_cells(grid)) ** 2
    data = np.zeros(grid.fft_len)
    data[grid.data_carriers() + grid.fft_len // 2] = 1
    return pilots, data


def _gram(prior: ChannelPrior, weights: _Matrix) -> _Matrix:
    """F^H diag(weights) F"""
    turns = steering(np.array(prior.delays), len(weights))
    return np.asarray((turns.conj() * weights) @ turns.T)


def _response_error(grid: Grid, prior: ChannelPrior, covariance: _Matrix) -> float:
    """From the error covariance of the paths' mean gains."""
    used = sum(_carrier_powers(grid)) > 0
    return float(np.trace(_gram(prior, np.asarray(used) / np.sum(used)) @ covariance).real)


class _DataAided:
    """The observation of the basis coefficients when every cell is known."""

    def __init__(self, grid: Grid, prior: ChannelPrior, basis_size: int) -> None:
        self._grid, self._prior = grid, prior
        self.basis = _basis(basis_size, grid.symbol_len)
        self._body = self.basis[grid.cp_len :]
        self.size = basis_size * len(prior.delays)
        gram = _gram(prior, np.add(*_carrier_powers(grid)))
        # Coefficients run over the paths within each basis function.
        self._information = np.kron(self._body.T @ self._body / grid.fft_len, gram)

    def for_all_paths(self, unit_covariance: _Matrix) -> _Matrix:
        return np.kron(unit_covariance, np.diag(self._prior.powers))

    def posterior(self, covariance: _Matrix, observed_symbols: int) -> _Matrix:
        information = np.zeros(covariance.shape, complex)
        seen = observed_symbols * self.size
        information[:seen, :seen] = np.kron(np.eye(observed_symbols), self._information)
        system = np.eye(len(covariance)) + covariance @ information / self._prior.noise_variance
        return np.asarray(np.linalg.solve(system, covariance))

    def mse(self, posterior: _Matrix) -> Mse:
        latest = posterior[: self.size, : self.size]
        prior, paths = self._prior, len(self._prior.delays)
        unmodelled = model_error(prior.doppler, self.basis.shape[1], len(self.basis))
        means = np.kron(self._body.mean(axis=0), np.eye(paths))
        return Mse(
            float(np.trace(latest).real + unmodelled * sum(prior.powers)),
            _response_error(self._grid, prior, means @ latest @ means.T),
        )


def ici_power(doppler: float, fft_len: int, cp_len: int) -> float:
    """The share of a carrier's power that reaches other carriers, at fdT `doppler`."""
    fft_len = _count("fft_len", fft_len, 1, 65536)
    symbol_len = fft_len + _count("cp_len", cp_len, 0, 65536)
    lags = np.arange(1 - fft_len, fft_len)
    lost = 1 - _correlation(doppler, lags / symbol_len)
    return float(np.sum((fft_len - np.abs(lags)) * lost) / fft_len**2)


def model_error(doppler: float, basis_size: int, symbol_len: int) -> float:
    """What polynomials leave of a unit path over one symbol with its prefix (2010, eq. 7)."""
    basis = _basis(basis_size, _count("symbol_len", symbol_len, 1, 131072))
    return max(0.0, float(1 - np.trace(_coefficient_covariance(basis, doppler, 1))))


def kalman_mse(grid: Grid, prior: ChannelPrior, basis_size: int = 3, ar_order: int = 1) -> Mse:
    """The settled error of the Kalman filter when it knows the data (2010, eqs. 28 and 29).

    This is the filter's own covariance, which takes the AR model for the truth.
    """
    model = _DataAided(grid, prior, basis_size)
    past = basis_size * _count("ar_order", ar_order, 1, 16)
    stacked = _coefficient_covariance(model.basis, prior.doppler, ar_order + 1)
    stacked += np.diag(np.abs(np.diag(stacked)) * _LOADING + 1e-15)
    state, cross = stacked[basis_size:, basis_size:], stacked[basis_size:, :basis_size]
    transition = np.eye(past, k=-basis_size)
    transition[:basis_size] = np.linalg.solve(state, cross).T
    drive = model.for_all_paths(state - transition @ state @ transition.T)
    transition = np.kron(transition, np.eye(len(prior.delays)))

    posterior = model.posterior(model.for_all_paths(state), 1)
    for _ in range(10_000):  # a still channel never settles: its error falls for ever
        before = np.trace(posterior).real
        posterior = model.posterior(transition @ posterior @ transition.T + drive, 1)
        if abs(np.trace(posterior).real - before) <= 1e-7 * before:
            break
    return model.mse(posterior)


def bcrb(grid: Grid, prior: ChannelPrior, basis_size: int = 3, symbols: int = 30) -> Mse:
    """The on-line Bayesian Cramer-Rao bound after `symbols` known symbols (2010, eqs. 30-36)."""
    model = _DataAided(grid, prior, basis_size)
    symbols = _count("symbols", symbols, 1, max(1, 4096 // model.size))
    covariance = model.for_all_paths(_coefficient_covariance(model.basis, prior.doppler, symbols))
    return model.mse(model.posterior(covariance, symbols))


def offline_bcrb(grid: Grid, prior: ChannelPrior) -> Mse:
    """The Bayesian Cramer-Rao bound when every cell is known, of all earlier and later symbols.

    No estimator does better, smoothers included. The paths decouple into the eigenvectors of their
    information, and each of those is a Wiener smoother over Jakes' spectrum. That is exact below
    fdT 0.5, where the prefixes that are dropped alias nothing.
    """
    doppler = number_within("doppler", prior.doppler, 0, 10)
    roots, powers = np.sqrt(prior.powers), np.add(*_carrier_powers(grid))
    strengths, modes = np.linalg.eigh(roots[:, None] * _gram(prior, powers) * roots)
    angles = np.pi * (np.arange(_SPECTRUM_POINTS) + 0.5) / _SPECTRUM_POINTS
    noise = prior.noise_variance * np.pi * doppler * np.sin(angles)  # over the spectrum's density
    total = noise + np.maximum(strengths, 0)[:, None]
    left = np.divide(noise, total, out=np.zeros_like(total), where=total > 0)
    droop = np.sinc(doppler * np.cos(angles) * grid.fft_len / grid.symbol_len) ** 2
    gains, means = (
        roots[:, None] * (modes * np.mean(each, axis=1)) @ modes.conj().T * roots
        for each in (left, left * droop)
    )
    return Mse(float(np.trace(gains).real), _response_error(grid, prior, means))


def _pilot_gram_inverse(grid: Grid, prior: ChannelPrior) -> _Matrix:
    gram = _gram(prior, _carrier_powers(grid)[0])
    if np.linalg.matrix_rank(gram) < len(gram):
        raise ValueError(
            f"the grid's {len(grid.pilot_carriers())} pilots cannot tell the prior's "
            f"{len(gram)} delays apart"
        )
    return np.asarray(np.linalg.inv(gram))


def scrb(grid: Grid, prior: ChannelPrior) -> Mse:
    """The Cramer-Rao bound on a symbol's mean gains from its pilots, without ICI (2007, eq. 14)."""
    covariance = prior.noise_variance * _pilot_gram_inverse(grid, prior)
    return Mse(float(np.trace(covariance).real), _response_error(grid, prior, covariance))


def ls_mse(grid: Grid, prior: ChannelPrior, *, at_centre: bool = False) -> Mse:
    """The error of least squares on one symbol's pilots, with all ICI left in (2007, eq. 13).

    The paper leaves out the ICI between pilots. It is counted here.

    Args:
        at_centre: Compare with the gains at the symbol's centre, not with their means (eq. 16).
    """
    size, doppler = _count("fft_len", grid.fft_len, 1, 2048), prior.doppler
    pilots, data = _carrier_powers(grid)
    columns = np.flatnonzero(pilots)
    times = np.arange(size)
    dft = np.exp(-2j * np.pi * np.outer(times, times) / size) / size
    correlation = linalg.toeplitz(_correlation(doppler, times / grid.symbol_len))
    leaks = dft @ correlation @ dft.conj().T  # between the bins of a gain's transform
    leaks[0, :] = leaks[:, 0] = 0
    noise = prior.noise_variance * np.eye(len(columns), dtype=complex)
    for source in np.flatnonzero(data):
        offsets = (columns - source) % size
        noise += sum(prior.powers) * leaks[np.ix_(offsets, offsets)]
    pilots_by_path = steering(np.array(prior.delays), size) * _pilot_cells(grid)
    for power, cells in zip(prior.powers, pilots_by_path, strict=True):
        sources = cells[(columns[:, None] - times) % size]
        noise += power * sources @ leaks @ sources.conj().T

    estimator = _pilot_gram_inverse(grid, prior) @ pilots_by_path[:, columns].conj()
    covariance = estimator @ noise @ estimator.conj().T
    if at_centre:
        unit_error = correlation.mean() - 2 * correlation[size // 2].mean() + 1
        covariance += unit_error * np.diag(prior.powers)
    return Mse(float(np.trace(covariance).real), _response_error(grid, prior, covariance))
