# SPDX-License-Identifier: GPL-3.0-or-later
"""A link on the papers' numerology, with a reference: QR detection given the true channel."""

from typing import NamedTuple

import numpy as np
from gnuradio import fastfade

FFT_LEN, CP_LEN, SAMPLE_RATE = 128, 16, 2e6
SYMBOL_LEN = FFT_LEN + CP_LEN


class Case(NamedTuple):
    profile: str
    doppler: float
    snr_db: float
    pilots: int
    modulation: str


CASES = [
    Case("tu6", 0.1, 20, 32, "qpsk"),
    Case("tu6", 0.3, 10, 32, "qpsk"),
    Case("tu6", 0.3, 20, 32, "qpsk"),
    Case("tu6", 0.3, 20, 16, "qpsk"),
    Case("tu6", 0.3, 25, 32, "16qam"),
    Case("tu6", 0.3, 30, 32, "64qam"),
    Case("tu6", 0.5, 20, 32, "qpsk"),
    Case("tu6", 0.5, 25, 32, "16qam"),
    Case("tu6", 1.0, 15, 32, "qpsk"),
    Case("tu6", 0.002, 25, 32, "16qam"),
    Case("eva", 0.3, 20, 32, "qpsk"),
    Case("eva", 0.3, 25, 32, "16qam"),
    Case("one-sided", 0.3, 20, 32, "qpsk"),
    Case("one-sided", 0.5, 25, 32, "16qam"),
    Case("line", 0.3, 20, 32, "qpsk"),
    Case("random", 0.1, 25, 32, "16qam"),
    Case("random", 0.3, 20, 32, "qpsk"),
    Case("random", 0.3, 25, 32, "16qam"),
    Case("random", 0.5, 20, 32, "qpsk"),
]


def _profile(name, random):
    if name == "random":
        paths = random.integers(3, 13)
        delays = np.sort(random.uniform(0, CP_LEN, paths)) / SAMPLE_RATE
        return fastfade.ChannelProfile(delays, random.uniform(-15, 0, paths))
    if name in ("one-sided", "line"):
        tu6 = fastfade.ChannelProfile.named("tu6")
        return fastfade.ChannelProfile(tu6.delays_s, 10 * np.log10(tu6.powers), [name] * 6)
    return name


def qr_detect(gains, steering, received, sent, is_data, points):
    """The labels of the data cells. Of `sent`, only the other cells are used.

    Args:
        gains: The true ones in each FFT window, [paths, symbols, fft_len].
        steering: Each path's response, [paths, fft_len].
    """
    size, count = len(is_data), is_data.sum()
    columns = np.arange(size)
    spread = np.einsum("lnd,lm->ndm", np.fft.fft(gains) / size, steering, optimize=True)
    matrix = spread[:, (columns[:, None] - columns) % size, columns]
    rest = received[..., None] - matrix[..., ~is_data] @ sent[:, ~is_data, None]
    upper = np.linalg.qr(np.concatenate([matrix[..., is_data], rest], axis=2), "r")
    target = upper[:, :count, count].copy()
    labels = np.zeros(target.shape, int)
    for k in reversed(range(count)):
        labels[:, k] = np.abs((target[:, k] / upper[:, k, k])[:, None] - points).argmin(axis=1)
        target -= upper[:, :count, k] * points[labels[:, k], None]
    return labels


class Link:
    def __init__(self, case, seed):
        self.random = np.random.default_rng(seed)
        carriers = np.arange(FFT_LEN) - FFT_LEN // 2
        self.is_pilot = np.arange(FFT_LEN) % (FFT_LEN // case.pilots) == 0
        pilots = np.exp(0.5j * np.pi * (self.random.integers(4, size=(16, case.pilots)) + 0.5))
        data = carriers[~self.is_pilot]
        self.grid = fastfade.Grid(
            FFT_LEN, CP_LEN, data, carriers[self.is_pilot], pilots, case.modulation
        )
        self.channel = fastfade.FadingChannel(
            _profile(case.profile, self.random),
            SAMPLE_RATE,
            doppler_hz=case.doppler * SAMPLE_RATE / SYMBOL_LEN,
            snr_db=case.snr_db,
            seed=seed,
        )
        self.prior = self.channel.prior(SYMBOL_LEN)
        self.steering = np.exp(-2j * np.pi * np.outer(self.channel.delays, carriers) / FFT_LEN)

    def run(self, symbols):
        """The sent bits, the received cells and the reference's bits of the next symbols, whose
        number is a multiple of the grid's period."""
        points = self.grid.constellation
        labels = self.random.integers(len(points), size=(symbols, self.grid.data_len))
        sent = self.grid.fill(points[labels])
        gains = self.channel.true_gains(symbols * SYMBOL_LEN).reshape(-1, symbols, SYMBOL_LEN)
        received = self.channel.process_cells(sent, CP_LEN)
        decided = [
            self._detect(gains[:, n : n + 64, CP_LEN:], received[n : n + 64], sent[n : n + 64])
            for n in range(0, symbols, 64)
        ]
        return self._bits(labels), received, self._bits(np.concatenate(decided))

    def _bits(self, labels):
        bits = (labels[..., None] >> np.arange(self.grid.bits_per_cell)) & 1
        return bits.reshape(len(labels), -1)

    def _detect(self, gains, received, sent):
        points = self.grid.constellation
        return qr_detect(gains, self.steering, received, sent, ~self.is_pilot, points)
