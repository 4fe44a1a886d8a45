# SPDX-License-Identifier: GPL-3.0-or-later
"""The estimators that rest on pilots, and successive suppression, with full matrices.

Equation numbers are those of Hijazi and Ros, "Time-varying Channel Complex Gains Estimation and
ICI Suppression in OFDM Systems" (2007), and for VSSO those of Muralidhar and Sreedhar,
"Generalized Vector State-Scalar Observation Kalman Channel Estimator".
"""

import numpy as np
from gnuradio.fastfade._bench.kalman_qr import nearest, yule_walker


def suppress_successively(h, y, pilots, data, points):
    x, rest = pilots.copy(), y - h @ pilots
    for k in sorted(data, key=lambda k: -abs(h[k, k])):
        x[k] = nearest(points, rest[k] / h[k, k])
        rest = rest - h[:, k] * x[k]
    return x


def lowpass(positions, targets, cutoff, loading):
    """The MMSE interpolator of a signal whose spectrum is flat, ``[targets, positions]``."""
    among = np.sinc(2 * cutoff * np.subtract.outer(positions, positions))
    between = np.sinc(2 * cutoff * np.subtract.outer(targets, positions))
    return between @ np.linalg.inv(among + loading * np.eye(len(positions)))


def ls_sis(model, y, iterations, cutoff, loading):
    """Section III.C on one block: the mean gains, the gains in the window, and the cells."""
    grid, count = model.grid, len(y)
    times = (np.arange(-grid.cp_len, grid.fft_len) - (grid.fft_len - 1) / 2) / grid.symbol_len
    layouts = [model.layout(n) for n in range(count)]
    cleaned = y.copy()
    for _ in range(iterations):
        means = np.array(  # eq. 12
            [
                np.linalg.pinv(pilots[rows, None] * model.f[rows]) @ received[rows]
                for (pilots, rows, _), received in zip(layouts, cleaned, strict=True)
            ]
        )
        gains, cells = [], []
        for n, (pilots, _, data) in enumerate(layouts):
            near = np.arange(max(n - 4, 0), min(n + 5, count))
            course = lowpass(near - n, times, cutoff, loading) @ means[near]
            state = np.linalg.lstsq(model.basis.T, course, rcond=None)[0].T.ravel()
            h = model.channel(state)
            cells.append(suppress_successively(h, y[n], pilots, data, grid.constellation))
            gains.append(model.gains(state))
            cleaned[n] = y[n] - (h - np.diag(np.diag(h))) @ cells[-1]
    return means, np.array(gains), np.array(cells)


def interpolated(model, received, lmmse, loading):
    """The response from the first symbol's pilots, and the eight nearest to each carrier."""
    prior, n = model.prior, model.grid.fft_len
    pilots, rows, _ = model.layout(0)
    at_pilots = received[rows] / pilots[rows]
    if lmmse:
        covariance = model.f[rows] * prior.powers @ model.f[rows].conj().T
        noise = np.diag(prior.noise_variance / np.abs(pilots[rows]) ** 2)
        at_pilots = covariance @ np.linalg.solve(covariance + noise, at_pilots)
    centring = np.exp(1j * np.pi * (min(prior.delays) + max(prior.delays)) * np.arange(n) / n)
    cutoff = (np.ptp(prior.delays) / 2 + 1) / n
    response = np.zeros(n, complex)
    for k in range(n):
        first = np.clip(np.count_nonzero(rows <= k) - 4, 0, len(rows) - 8)
        near = slice(first, first + 8)
        weights = lowpass(rows[near], [k], cutoff, loading)[0]
        response[k] = weights @ (at_pilots * centring[rows])[near] / centring[k]
    return response


def vector_filter(model, y, rows=None, memory=True):
    """VSVO on the cells at `rows`, or on every pilot; without memory, the BEM LMMSE estimate."""
    start = np.zeros(len(model.p0), complex), model.p0
    posterior, gains = start, []
    for n, received in enumerate(y):
        pilots, every, data = model.layout(n)
        seen = every if rows is None else rows
        posterior = model.update(
            *(model.predict(*posterior) if memory else start),
            model.regressors(pilots)[seen],
            received[seen],
            model.pilot_noise(seen, data),
        )
        gains.append(model.gains(posterior[0]))
    return np.array(gains)


def scalar_filters(model, y, rows, order):
    """VSSO, eqs. 14 to 17."""
    size, grid = len(model.basis), model.grid
    a, u, t = yule_walker(model.basis, model.prior.doppler, grid.symbol_len, order)
    transition = np.eye(size * order, k=-size, dtype=complex)
    transition[:size] = a
    pilots, _, data = model.layout(0)
    regressors, noise = model.regressors(pilots)[rows], model.pilot_noise(rows, data)
    gains = np.zeros((len(y), len(model.prior.powers), grid.fft_len), complex)
    for path, power in enumerate(model.prior.powers):
        d = model.f[rows, path]
        q = np.zeros(size * order, complex)
        q[:size] = d.conj() @ regressors[:, path * size : (path + 1) * size]
        state, covariance = np.zeros(len(q), complex), power * t
        for n, received in enumerate(y):
            state, covariance = transition @ state, transition @ covariance @ transition.conj().T
            covariance[:size, :size] += power * u
            gain = covariance @ q.conj() / (q @ covariance @ q.conj() + d.conj() @ noise @ d)
            state = state + gain * (d.conj() @ received[rows] - q @ state)
            covariance = covariance - np.outer(gain, q @ covariance)
            gains[n, path] = state[:size] @ model.basis[:, -grid.fft_len :]
    return gains
