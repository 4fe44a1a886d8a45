# SPDX-License-Identifier: GPL-3.0-or-later
"""The textbook receiver: a two-dimensional Wiener filter on the pilots, then one tap.

It is given the timing, the offsets, the longest delay, the Doppler and the noise. It takes the
spectrum for Jakes', the delay profile for flat, and ICI for noise. On a continuous signal it also
uses the pilots of the frames before and after.
"""

import numpy as np
from scipy.special import j0


def _factor(covariance):
    """F, with few columns, such that F F^H is the covariance."""
    values, vectors = np.linalg.eigh(covariance)
    kept = values > 1e-6 * values[-1]
    return vectors[:, kept] * np.sqrt(values[kept])


def transform(cells, samples, starts):
    """[frames, symbols, fft_len], and the time of each symbol in samples."""
    times = np.cumsum(cells.prefixes + cells.fft_len) - cells.fft_len
    bodies = samples[np.add.outer(np.add.outer(starts, times), np.arange(cells.fft_len))]
    return np.fft.fftshift(np.fft.fft(bodies, norm="ortho"), axes=-1), times


def decide(cells, samples, starts, longest_delay, doppler, noise):
    """The number of each data cell's point, for each frame.

    The delay is in samples, the Doppler in cycles per symbol, and the noise per cell.
    """
    received, times = transform(cells, samples, starts)
    symbols, fft_len = cells.known.shape
    per_sample = doppler * symbols / cells.frame_len
    noise = noise + (np.pi * per_sample * fft_len) ** 2 / 6
    used = np.flatnonzero((cells.data | (cells.known != 0)).any(axis=0))
    received, known, data = received[..., used], cells.known[:, used], cells.data[:, used]

    lags = np.subtract.outer(used, used) / fft_len
    span = longest_delay + 1
    across = _factor(np.sinc(lags * span) * np.exp(-1j * np.pi * lags * span))
    reach = int(cells.continuous)
    times = np.add.outer(cells.frame_len * np.arange(2 * reach + 1), times).ravel()
    along = _factor(j0(2 * np.pi * per_sample * np.subtract.outer(times, times)))
    along = along.reshape(2 * reach + 1, symbols, -1)

    # The channel is along C across^T, for a matrix C of independent unit gains.
    row_grams = np.einsum("nk,ki,kj->nij", np.abs(known) ** 2, across.conj(), across, optimize=True)
    matches = (received * known.conj()) @ across.conj()
    size = along.shape[-1] * across.shape[-1]
    inverses, decisions = {}, []
    for frame in range(len(starts)):
        near = tuple(d for d in range(-reach, reach + 1) if 0 <= frame + d < len(starts))
        basis = along[np.add(near, reach)]
        if near not in inverses:
            pairs = np.einsum("fna,fnb->nab", basis, basis)
            gram = np.einsum("nab,nij->aibj", pairs, row_grams, optimize=True)
            inverses[near] = np.linalg.inv(gram.reshape(size, size) + noise * np.eye(size))
        match = np.einsum("fna,fni->ai", basis, matches[np.add(near, frame)])
        channel = along[reach] @ (inverses[near] @ match.ravel()).reshape(match.shape) @ across.T
        equalised = received[frame][data] / channel[data]
        decisions.append(np.abs(equalised[:, None] - cells.constellation).argmin(axis=1))
    return decisions
