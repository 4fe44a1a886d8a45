# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames in the shapes of some standards: their sizes, prefixes and patterns of known cells.

The known values have the same structure, but are partly random, so none of these receives the real
signal.
"""

import numpy as np

from .described_link import QAM16, QPSK, Cells
from .dvbt_frame import CONTINUAL, TPS


def _carriers(fft_len):
    return np.arange(fft_len) - fft_len // 2


def _zadoff_chu(root, length):
    n = np.arange(length)
    return np.exp(-1j * np.pi * root * n * (n + 1) / length)


def _only(cells, wanted):
    """The same frame, for one who wants only some of its data."""
    cells.opaque, cells.data = cells.data & ~wanted, cells.data & wanted
    return cells


def dab(rng):
    """An empty symbol, one known symbol of short repeating runs, and 75 with no pilot."""
    used = (np.abs(_carriers(2048)) <= 768) & (_carriers(2048) != 0)
    known, data = np.zeros((77, 2048), complex), np.zeros((77, 2048), bool)
    runs = np.tile(rng.integers(4, size=(4, 16)), 2)[np.arange(48) % 4]
    known[1, used], data[2:] = 1j ** (runs + rng.integers(4, size=(48, 1))).ravel(), used
    return Cells(2048, [608, *[504] * 76], 2.048e6, known, data, QPSK, None, True)


def dab_control(rng):
    """Only the three symbols after the known one are wanted."""
    return _only(dab(rng), (np.arange(77) < 5)[:, None])


def drm(rng, fft_len=256, cp_len=64, symbols=15, step=2, period=3, half=103):
    """Boosted pilots in chirps, too far apart for the prefix in one symbol; three steady ones."""
    k, rows = _carriers(fft_len), np.arange(symbols)[:, None]
    used = (np.abs(k) <= half) & (k != 0)
    place, rest = np.divmod(k - 1 - step * (rows % period), step * period)
    cycles = rng.random((symbols, 1)) + place * (rows % 2) / 2 + place**2 * (1 + rows) * 12 / 1024
    known = np.where(used & (rest == 0), np.exp(2j * np.pi * cycles), 0)
    marks = fft_len // 2 + rng.choice(np.arange(half // 8, 2 * half // 3), 16, replace=False)
    known[0, marks] = np.exp(2j * np.pi * rng.random(16))
    known[:, fft_len // 2 + fft_len * np.array([1, 3, 4]) // 16] = rng.choice(QPSK, 3)
    known *= np.where(np.abs(k) > half - 3, 2, np.sqrt(2))
    return Cells(fft_len, cp_len, 12e3, known, used & (known == 0), QAM16, None, True)


def drm_a(rng):
    return drm(rng, 288, 32, 15, 4, 5, 114)


def drm_d(rng):
    return drm(rng, 112, 88, 24, 1, 3, 44)


def drm_control(rng):
    """Only 65 cells are wanted."""
    cells = drm(rng)
    cells.constellation = QPSK
    k = _carriers(256)
    return _only(cells, np.roll(cells.known != 0, 1, axis=1) & (k > 10) & (k < 40))


def lte(rng, fft_len=512, half=150):
    """With the chirp of its synchronisation signal, and opaque control symbols."""
    k = _carriers(fft_len)
    used, middle = ((np.abs(k) <= reach) & (k != 0) for reach in (half, 31))
    index = np.cumsum(used) - 1
    is_known = np.zeros((140, fft_len), bool)
    is_known[0::7], is_known[4::7] = index % 6 == 0, index % 6 == 3
    known = np.where(is_known & used, rng.choice(QPSK, is_known.shape), 0)
    for row in 6, 76:
        known[row, middle] = np.delete(_zadoff_chu(25, 63), 31)
        known[row - 1, middle] = rng.choice([-1, 1], 62)
    prefixes = np.array([10, *[9] * 6] * 20) * fft_len // 128
    cells = Cells(fft_len, prefixes, 15e3 * fft_len, known, used & (known == 0), QAM16, None, True)
    return _only(cells, (np.arange(140) % 14 >= 2)[:, None])


def lte_broadcast(rng, fft_len=128, half=36):
    """Only the four symbols of the broadcast channel are wanted."""
    cells = lte(rng, fft_len, half)
    cells.data, cells.constellation = cells.data | cells.opaque, QPSK
    return _only(cells, np.outer(np.isin(range(140), range(7, 11)), abs(_carriers(fft_len)) <= 36))


def lte_wide_broadcast(rng):
    return lte_broadcast(rng, 1024, 300)


def dvbt(rng, continual=CONTINUAL, symbols=4):
    """Pilots that keep their signs, and come again every four symbols."""
    index, rows = _carriers(2048) + 852, np.arange(symbols)[:, None]
    used = (index >= 0) & (index <= 1704)
    is_known = (index % 12 == 3 * (rows % 4)) | np.isin(index, np.array(continual.split(), int))
    known = np.where(is_known & used, 4 / 3 * rng.choice([-1, 1], 2048), 0) + 0j
    cells = Cells(2048, 512, 64e6 / 7, known, used & ~is_known, QAM16, None, True)
    return _only(cells, ~np.isin(index, np.array(TPS.split(), int)))


def isdbt(rng):
    return dvbt(rng, "1704")


def dvbt2(rng, fft_len=8192, symbols=17, spacing=12, prefix_share=1 / 16):
    """A first symbol with dense pilots, and then sparse ones that move, strongly boosted."""
    k, rows = _carriers(fft_len), np.arange(symbols)[:, None]
    half = int(0.416 * fft_len) // spacing * spacing
    used = np.abs(k) <= half
    is_known = ((k + half - spacing * rows) % (4 * spacing) == 0) | (np.abs(k) == half)
    is_known |= rng.random(fft_len) < 0.005
    is_known[0] = k % 3 == 0
    signs = rng.choice([-1, 1], fft_len) * rng.choice([-1, 1], (symbols, 1))
    known = np.where(is_known & used, signs * np.where(rows == 0, 1.1, 7 / 3), 0)
    prefix = int(prefix_share * fft_len)
    return Cells(fft_len, prefix, 64e6 / 7, known, used & ~is_known, QAM16, None, True)


def wifi(rng, symbols=24):
    """Two short and two long training symbols, a header that nobody wants, and four pilots."""
    k = _carriers(64)
    used = (np.abs(k) <= 26) & (k != 0)
    known = np.zeros((symbols, 64), complex)
    short = used & (k % 4 == 0)
    known[:2, short] = np.sqrt(13 / 6) * (1 + 1j) * rng.choice([-1, 1], 12)
    known[2:4, used] = rng.choice([-1, 1], 52)
    known[4:, np.isin(k, (-21, -7, 7, 21))] = np.outer(
        rng.choice([-1, 1], symbols - 4), [1, 1, 1, -1]
    )
    unknown = used & (known == 0) & (np.arange(symbols) >= 4)[:, None]
    header = unknown & (np.arange(symbols) == 4)[:, None]
    prefixes = [16, 16, 32, 0, *[16] * (symbols - 4)]
    return Cells(64, prefixes, 20e6, known, unknown & ~header, QAM16, header)


def drone_id(_rng, roots=(600, 147)):
    """Nothing is known but chirps in the middle of the burst."""
    k = _carriers(1024)
    used = (np.abs(k) <= 300) & (k != 0)
    known = np.zeros((9, 1024), complex)
    for row, root in zip((3, 5), roots, strict=False):
        known[row, used] = np.delete(_zadoff_chu(root, 601), 300)
    return Cells(1024, [80, *[72] * 7, 80], 15.36e6, known, used & (known == 0), QPSK)


def one_chirp(rng):
    return drone_id(rng, roots=(600,))


def plain_pilots(_rng, continuous=False):
    """All of them 1, so that only the band's edges tell the carrier offset."""
    k, rows = _carriers(128), np.arange(18)[:, None]
    used = np.abs(k) <= 50
    is_known = used & ((k - 2 * rows) % 6 == 0)
    return Cells(128, 16, 2e6, is_known + 0j, used & ~is_known, QPSK, None, continuous)


SHAPES = {
    each.__name__: each
    for each in (
        *(dab, dab_control, drm, drm_a, drm_d, drm_control, lte, lte_broadcast, lte_wide_broadcast),
        *(dvbt, isdbt, dvbt2, wifi, drone_id, one_chirp, plain_pilots),
    )
}
