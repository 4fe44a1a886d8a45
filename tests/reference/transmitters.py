# SPDX-License-Identifier: GPL-3.0-or-later
"""Transmitters whose carrier moves, whose time is scaled, or whose guard is zeros."""

import dataclasses

import numpy as np
from gnuradio import fastfade
from scipy import signal

from . import described_link as link


def cells_of(fft_len, cp_len, rate, symbols, edge, is_known, points, continuous, rng):
    n, k = np.ogrid[:symbols, -(fft_len // 2) : fft_len // 2]
    used = np.broadcast_to((k != 0) & (np.abs(k) <= edge), (symbols, fft_len))
    known = used * is_known(n, k) * rng.choice(link.QPSK, used.shape)
    return link.Cells(fft_len, cp_len, rate, known, used & (known == 0), points, None, continuous)


def plain(waveform):
    """The same cells, from a usual modulator."""
    return fastfade.Waveform(**waveform._arguments() | {"guard": "prefix", "symbol_turn": 0})


def share_under_a_moving_carrier(change, seed, count=200):
    """Of the frames that come with under 5% of their symbols wrong. Carriers are 62.5 Hz apart,
    one row in 8 has pilots, at 10 dB. The carrier steps by 5 Hz, or drifts by 5 Hz a second."""
    rng = np.random.default_rng(seed)
    cells = cells_of(128, 32, 8000, 8, 9, lambda n, k: n == 0, link.QPSK, True, rng)
    sent = link.through_channel(cells, link.send(cells, count, rng), "awgn", 0, 10, seed, 0, 0)
    seconds = np.arange(len(sent.samples)) / cells.sample_rate
    cycles = 5 * np.maximum(seconds - 8, 0) if change == "step" else 2.5 * seconds**2
    frames = fastfade.demodulate(sent.samples * np.exp(2j * np.pi * cycles), cells.waveform())
    found, _ = sent.match(frames, 32)
    return np.mean(
        [
            frame is not None and np.mean(np.abs(frame.symbols - link.QPSK[numbers]) > 1e-3) < 0.05
            for frame, numbers in zip(found, sent.numbers, strict=True)
        ]
    )


class _ZeroGuarded(link.Cells):
    def samples_of(self, grid):
        bodies = np.fft.ifft(np.fft.ifftshift(grid, axes=1), norm="ortho")
        return np.pad(bodies, ((0, 0), (0, self.cp_len))).ravel()


def errors_in_scaled_time(ppm, guard, seed, count=3):
    """The symbol error rate of bursts of FFT 2048, 1,800 carriers and 16-QAM, with two echoes, at
    22 dB. A frame that is missed counts as all wrong."""
    rng = np.random.default_rng(seed)
    cells = cells_of(2048, 200, 8000, 21, 900, lambda n, k: k % 4 == 0, link.QAM16, False, rng)
    if guard == "zeros":
        cells = _ZeroGuarded(**vars(cells))
    sent = link.send(cells, count, rng)
    taps = np.zeros(90, complex)
    taps[[0, 31, 89]] = [0.85, 0.45, 0.27] * np.exp(2j * np.pi * rng.random(3))
    faded = np.convolve(sent.samples, taps)
    samples = signal.resample(faded, round(len(faded) / (1 + ppm * 1e-6)))
    sent = dataclasses.replace(sent, starts=sent.starts * len(samples) / len(faded))
    samples += rng.normal(size=(len(samples), 2)) @ [1, 1j] * 10 ** (-22 / 20) / np.sqrt(2)
    frames = fastfade.demodulate(samples, cells.waveform(guard=guard, max_clock_ppm=5000))
    found, _ = sent.match(frames, 200)
    share = 1 - found.count(None) / count
    return 1 - share + share * sent.symbol_error_rate(found, link.QAM16) if share else 1


def true_and_false_starts(seed, count=3):
    """Of bursts of 400 symbols, whose scattered pilots come again every fourth. They are
    only 1 to 6 symbols apart."""
    rng = np.random.default_rng(seed)
    cells = cells_of(128, 16, 1e6, 4, 50, lambda n, k: (k - 2 * n) % 8 == 0, link.QPSK, False, rng)
    cells.known, cells.data = np.tile(cells.known, (100, 1)), np.tile(cells.data, (100, 1))
    sent = link.through_channel(cells, link.send(cells, count, rng), "tu6", 0.02, 20, seed)
    found, strays = sent.match(fastfade.demodulate(sent.samples, cells.waveform()), 16)
    return count - found.count(None), len(strays)
