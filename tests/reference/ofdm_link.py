# SPDX-License-Identifier: GPL-3.0-or-later
"""A fading link in NumPy, for tests of the receivers on arrays."""

from dataclasses import dataclass

import numpy as np
from gnuradio import fastfade

TU6_DELAYS = np.array([0, 0.4, 1, 3.2, 4.6, 10])
TU6_POWERS = 10 ** (np.array([-3, 0, -2, -6, -8, -10]) / 10)
TU6_POWERS /= TU6_POWERS.sum()


def tu6(doppler, snr_db):
    return fastfade.ChannelPrior(TU6_DELAYS, TU6_POWERS, doppler, 10 ** (-snr_db / 10))


def four_taps(doppler, snr_db):
    powers = np.exp(-np.arange(4) / 2)
    return fastfade.ChannelPrior(range(4), powers / powers.sum(), doppler, 10 ** (-snr_db / 10))


@dataclass
class Link:
    bits: np.ndarray  # [symbols, bits]
    data: np.ndarray  # [symbols, data carriers]
    cells: np.ndarray  # [symbols, fft_len]
    gains: np.ndarray  # [symbols, paths, fft_len]
    steering: np.ndarray  # [paths, fft_len]
    y: np.ndarray  # [symbols, fft_len]

    @property
    def response(self):
        return self.gains.mean(axis=2) @ self.steering

    def ber(self, result, skip=0):
        return np.mean(result.bits[skip:] != self.bits[skip:])


def simulate(grid, prior, symbols, seed=0, ici=True):
    """Each path is a sum of 48 tones with Jakes' spectrum."""
    rng = np.random.default_rng(seed)
    n, paths, tones = grid.fft_len, len(prior.delays), 48
    bits = rng.integers(2, size=(symbols, grid.data_len, grid.bits_per_cell))
    data = grid.constellation[bits @ (1 << np.arange(grid.bits_per_cell))]
    cells = grid.fill(data)

    angles = np.pi * (np.arange(tones) + rng.random((paths, tones))) / tones
    shifts = prior.doppler * np.cos(angles)[:, :, None]
    phases = rng.random((paths, tones, 1))
    starts = np.exp(2j * np.pi * (shifts * np.arange(symbols) + phases))
    within = np.exp(2j * np.pi * shifts * np.arange(n) * ici / grid.symbol_len)
    gains = np.swapaxes(np.swapaxes(starts, 1, 2) @ within, 0, 1)
    gains *= np.sqrt(np.array(prior.powers) / tones)[:, None]

    steering = np.exp(-2j * np.pi * np.outer(prior.delays, np.arange(n) - n // 2) / n)
    y = np.fft.fft((gains * np.fft.ifft(cells[:, None] * steering)).sum(axis=1))
    noise = rng.normal(size=(symbols, n, 2)) @ [1, 1j] * np.sqrt(prior.noise_variance / 2)
    return Link(bits.reshape(symbols, -1), data, cells, gains, steering, y + noise)
