# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM signals that no built-in waveform decodes, made with NumPy alone."""

import numpy as np


def _with_prefixes(cells, cp_len):
    bodies = np.fft.ifft(cells, norm="ortho")
    return np.hstack([bodies[:, bodies.shape[1] - cp_len :], bodies]).ravel()


def continuous(rng, fft_len, cp_len, carriers, symbols):
    cells = np.zeros((symbols, fft_len), complex)
    used = np.r_[-(carriers // 2) : 0, 1 : carriers // 2 + 1]
    cells[:, used] = 1j ** (rng.integers(4, size=(symbols, used.size)) + 0.5)
    return _with_prefixes(cells, cp_len).astype(np.complex64)


def bursts(rng, fft_len, cp_len, carriers, symbols, count):
    """Each begins with a symbol of two equal halves, as GNU Radio's frame does."""
    cells = np.zeros((1, fft_len), complex)
    even = np.arange(-(carriers // 4) * 2, carriers // 2, 2)
    cells[0, even] = rng.choice([-1.4, 1.4], even.size)
    preamble = _with_prefixes(cells, cp_len)
    parts = [
        part
        for gap in rng.integers(fft_len, 8 * fft_len, count)
        for part in (np.zeros(gap), preamble, continuous(rng, fft_len, cp_len, carriers, symbols))
    ]
    return np.concatenate(parts).astype(np.complex64)
