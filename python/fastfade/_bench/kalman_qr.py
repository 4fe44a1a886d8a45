# SPDX-License-Identifier: GPL-3.0-or-later
"""The oracle: Kalman estimation and QR detection as the papers write them, in double precision.

Equation numbers are those of Hijazi and Ros, "Joint Data QR-Detection and Kalman Estimation for
OFDM Time-varying Rayleigh Channel Complex Gains" (2010), unless they name Zhang et al., "Error
propagation determined iterative channel estimation with ICI mitigation for fast time-varying OFDM
channels". Nothing here is shared with the C++ code: the basis is raw powers of the sample index,
H is a full matrix, and the Kalman gain takes an N x N inverse.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.special import j0

from .._arrays.grid import Grid
from .._arrays.prior import ChannelPrior

Array = NDArray[Any]


def polynomials(size: int, fft_len: int, cp_len: int) -> Array:
    """Q of eq. 5."""
    return np.vander(np.arange(-cp_len, fft_len, dtype=float), size, increasing=True).T


def coefficient_correlation(basis: Array, doppler: float, symbol_len: int, lag: int) -> Array:
    """Eqs. 8 and 9, for a path of unit power."""
    times = np.arange(basis.shape[1])
    gains = j0(2 * np.pi * doppler / symbol_len * (times[:, None] - times + lag * symbol_len))
    norms = np.linalg.norm(basis, axis=1, keepdims=True)
    fit = np.linalg.pinv((basis / norms).T) / norms
    return np.asarray(fit @ gains @ fit.conj().T)


def yule_walker(
    basis: Array, doppler: float, symbol_len: int, order: int
) -> tuple[Array, Array, Array]:
    """[-A1 ... -Ap], U and T of eqs. 13 to 15, for a path of unit power."""
    lags = {
        s: coefficient_correlation(basis, doppler, symbol_len, s) for s in range(-order, order + 1)
    }
    toeplitz = np.block([[lags[j - i] for j in range(order)] for i in range(order)])
    cross = np.hstack([lags[s] for s in range(1, order + 1)])
    transition = np.linalg.solve(toeplitz.T, cross.T).T
    return transition, lags[0] - transition @ cross.conj().T, toeplitz


def nearest(points: Array, values: Any) -> Any:
    return points[np.abs(np.subtract.outer(values, points)).argmin(axis=-1)]


def qr_detect(h: Array, y: Array, pilots: Array, data: Array, points: Array) -> Array:
    """Eqs. 24 to 26. `pilots` holds zeros on the `data` columns; the result holds both."""
    q, r = np.linalg.qr(h[:, data])
    rotated = q.conj().T @ (y - h @ pilots)
    decided = np.zeros(len(data), complex)
    for k in reversed(range(len(data))):
        decided[k] = nearest(points, (rotated[k] - r[k, k + 1 :] @ decided[k + 1 :]) / r[k, k])
    x = pilots.copy()
    x[data] = decided
    return x


class Model:
    """The signal model of section II, and the state model of section III."""

    def __init__(self, grid: Grid, prior: ChannelPrior, basis: Array, order: int = 1) -> None:
        n = grid.fft_len
        self.grid, self.prior, self.basis = grid, prior, basis
        self.size = len(prior.delays) * len(basis)
        k = np.arange(n)
        self.f = np.exp(-2j * np.pi * np.outer(k - n // 2, prior.delays) / n)  # eq. 11
        self.m = [np.fft.fft(b[-n:])[(k[:, None] - k) % n] / n for b in basis]

        a, u, t = yule_walker(basis, prior.doppler, grid.symbol_len, order)
        powers, q = np.diag(prior.powers), len(basis)
        blocks = [slice(i * q, (i + 1) * q) for i in range(order)]
        self.s1 = np.eye(self.size * order, k=-self.size, dtype=complex)  # eq. 19
        self.s1[: self.size] = np.hstack([np.kron(np.eye(len(powers)), a[:, i]) for i in blocks])
        self.u = block_diag(np.kron(powers, u), np.zeros((self.size * (order - 1),) * 2))
        self.p0 = np.block([[np.kron(powers, t[i, j]) for j in blocks] for i in blocks])  # eq. 20

    def layout(self, symbol: int) -> tuple[Array, Array, Array]:
        """A row that holds the pilots, their columns, and the data's columns."""
        centre = self.grid.fft_len // 2
        row = np.zeros(self.grid.fft_len, complex)
        columns = self.grid.pilot_carriers(symbol) + centre
        row[columns] = self.grid.pilot_symbols(symbol)
        return row, np.sort(columns), np.sort(self.grid.data_carriers(symbol)) + centre

    def regressors(self, x: Array) -> Array:
        """K of eq. 10."""
        return np.column_stack([m @ (x * f) for f in self.f.T for m in self.m])

    def channel(self, state: Array) -> Array:
        """H of eq. 12."""
        c = state[: self.size].reshape(-1, len(self.m))
        return np.asarray(sum(m * (self.f @ c[:, d]) for d, m in enumerate(self.m)))

    def gains(self, state: Array) -> Array:
        """Eq. 3 within the FFT's window, ``[paths, fft_len]``."""
        c = state[: self.size].reshape(-1, len(self.m))
        return np.asarray(c @ self.basis[:, -self.grid.fft_len :])

    def predict(self, state: Array, covariance: Array) -> tuple[Array, Array]:
        """Eq. 22."""
        return self.s1 @ state, self.s1 @ covariance @ self.s1.conj().T + self.u

    def update(
        self, state: Array, covariance: Array, k: Array, y: Array, noise: Array
    ) -> tuple[Array, Array]:
        """Eq. 23."""
        s3 = np.pad(k, ((0, 0), (0, len(state) - self.size)))
        gain = covariance @ s3.conj().T @ np.linalg.inv(s3 @ covariance @ s3.conj().T + noise)
        updated = covariance - gain @ s3 @ covariance
        return state + gain @ (y - s3 @ state), (updated + updated.conj().T) / 2

    def pilot_noise(self, rows: Array, data: Array, with_ici: bool = True) -> Array:
        """Zhang's eq. 10, summed over the data carriers that there are."""
        n, prior = self.grid.fft_len, self.prior
        noise = prior.noise_variance * np.eye(len(rows))
        if not with_ici:
            return np.asarray(noise)
        lags = np.subtract.outer(np.arange(n), np.arange(n))
        fading = j0(2 * np.pi * prior.doppler / self.grid.symbol_len * lags)
        dft = np.exp(-2j * np.pi * np.outer(np.arange(n), np.arange(n)) / n) / np.sqrt(n)
        in_time = sum(prior.powers) * fading * (dft[data].conj().T @ dft[data])
        return np.asarray(noise + dft[rows] @ in_time @ dft[rows].conj().T)


def receive(
    model: Model,
    y: Array,
    iterations: int = 10,
    pilots_first: bool = False,
    keep_best: bool = False,
    with_ici: bool = True,
) -> tuple[Array, Array]:
    """The loop of section IV, and with the two flags Zhang's: the cells and the path gains.

    The first symbol has no prediction to detect with, so it always starts from its pilots.
    """
    points = model.grid.constellation.astype(complex)
    white = model.prior.noise_variance * np.eye(model.grid.fft_len)
    posterior = np.zeros(len(model.p0), complex), model.p0
    cells, gains = [], []
    for n, received in enumerate(y):
        pilots, rows, data = model.layout(n)
        prediction = model.predict(*posterior)
        from_pilots = pilots_first or n == 0
        x = pilots
        if not from_pilots:
            x = qr_detect(model.channel(prediction[0]), received, pilots, data, points)
        least = np.inf
        for i in range(iterations):
            k = model.regressors(x)
            if from_pilots and i == 0:  # Zhang's eq. 14
                noise = model.pilot_noise(rows, data, with_ici)
                estimate = model.update(*prediction, k[rows], received[rows], noise)
            else:
                estimate = model.update(*prediction, k, received, white)
            h = model.channel(estimate[0])
            x = qr_detect(h, received, pilots, data, points)
            residual = np.mean(np.abs(received - h @ x)[np.r_[rows, data]] ** 2)  # Zhang's eq. 16
            if residual < least or not keep_best:
                least, posterior, kept = residual, estimate, x
        cells.append(kept)
        gains.append(model.gains(posterior[0]))
    return np.array(cells), np.array(gains)
