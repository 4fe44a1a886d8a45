# SPDX-License-Identifier: GPL-3.0-or-later
"""A transmitter for any grid of cells, in NumPy, and the signals that described waveforms are
measured on."""

import dataclasses

import numpy as np
from gnuradio import fastfade

QPSK = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) / np.sqrt(2)
QAM16 = np.add.outer([-3, -1, 3, 1], [-3j, -1j, 3j, 1j]).ravel() / np.sqrt(10)


@dataclasses.dataclass
class Cells:
    """The arguments of a Waveform."""

    fft_len: int
    cp_len: object
    sample_rate: float
    known: np.ndarray
    data: np.ndarray
    constellation: np.ndarray
    opaque: np.ndarray = None
    continuous: bool = False

    def waveform(self, **more):
        return fastfade.Waveform(**vars(self), **more)

    @property
    def prefixes(self):
        return np.broadcast_to(self.cp_len, len(self.known))

    @property
    def frame_len(self):
        return self.known.size + int(self.prefixes.sum())

    def samples_of(self, grid):
        bodies = np.fft.ifft(np.fft.ifftshift(grid, axes=1), norm="ortho")
        rows = zip(bodies, self.prefixes, strict=True)
        return np.concatenate(
            [part for body, cp in rows for part in (body[self.fft_len - cp :], body)]
        )

    def frame(self, rng):
        """Its samples, and the number of each data cell's point."""
        numbers = rng.integers(len(self.constellation), size=self.data.sum())
        grid = self.known.astype(complex)
        grid[self.data] = self.constellation[numbers]
        if self.opaque is not None:
            grid[self.opaque] = rng.choice(QAM16, self.opaque.sum())
        return self.samples_of(grid), numbers


@dataclasses.dataclass
class Sent:
    samples: np.ndarray
    starts: np.ndarray
    numbers: list

    def match(self, frames, tolerance):
        """The frame that was found for each sent one, or None; and those that match none."""
        found, strays = [None] * len(self.starts), []
        for frame in frames:
            nearest = np.abs(self.starts - frame.sample).argmin()
            if abs(self.starts[nearest] - frame.sample) <= tolerance and found[nearest] is None:
                found[nearest] = frame
            else:
                strays.append(frame)
        return found, strays

    def symbol_error_rate(self, found, points):
        pairs = [(f, n) for f, n in zip(found, self.numbers, strict=True) if f is not None]
        return np.mean([np.abs(f.symbols - points[n]) > 1e-3 for f, n in pairs])


def send(cells, count, rng, lead=None):
    """Frames with silence around them, and between them unless they are continuous."""
    symbol = cells.frame_len // len(cells.known)
    parts, starts, numbers = [], [], []
    for n in range(count):
        gap = rng.integers(symbol, 6 * symbol) if n == 0 or not cells.continuous else 0
        parts.append(np.zeros(lead if n == 0 and lead is not None else gap))
        starts.append(sum(map(len, parts)))
        samples, sent = cells.frame(rng)
        parts.append(samples)
        numbers.append(sent)
    return Sent(np.concatenate([*parts, np.zeros(3 * symbol)]), np.array(starts), numbers)


def through_channel(cells, sent, profile, doppler, snr_db, seed, offset=2.4, ppm=30.0):
    """`doppler` is in cycles per symbol, `offset` in carriers, and the SNR is per unit cell."""
    rate = cells.sample_rate
    channel = fastfade.FadingChannel(
        profile,
        rate,
        doppler_hz=doppler * rate * len(cells.known) / cells.frame_len,
        snr_db=snr_db,
        cfo_hz=offset * rate / cells.fft_len,
        clock_offset_ppm=ppm,
        seed=seed,
    )
    samples = channel.process(sent.samples.astype(np.complex64))
    return Sent(samples, sent.starts / (1 + ppm * 1e-6), sent.numbers)


def rayleigh_error_rate(points, snr_db, count=400_000):
    """Of a receiver that is given a Rayleigh channel with no ICI."""
    rng = np.random.default_rng(0)
    gains, noise = (rng.normal(size=(2, count)) + 1j * rng.normal(size=(2, count))) / np.sqrt(2)
    sent = rng.integers(len(points), size=count)
    equalised = points[sent] + noise / gains * 10 ** (-snr_db / 20)
    return np.mean(np.abs(equalised[:, None] - points).argmin(axis=1) != sent)


def _band(fft_len, half_width):
    carriers = np.arange(fft_len) - fft_len // 2
    return carriers, (np.abs(carriers) <= half_width) & (carriers != 0)


def _cells(cp_len, rate, used, is_known, points, rng, continuous):
    known = np.where(is_known & used, rng.choice(QPSK, is_known.shape), 0)
    return Cells(len(used), cp_len, rate, known, used & ~is_known, points, None, continuous)


def preamble_and_comb(rng, symbols=30):
    carriers, used = _band(256, 100)
    is_known = (np.arange(symbols) < 2)[:, None] | (carriers % 6 == 3)
    return _cells(32, 4e6, used, is_known, QPSK, rng, False)


def lte_like(rng, slots=20):
    _, used = _band(512, 150)
    index = np.cumsum(used) - 1
    is_known = np.zeros((7 * slots, 512), bool)
    is_known[0::7], is_known[4::7] = index % 6 == 0, index % 6 == 3
    return _cells([40, *[36] * 6] * slots, 7.68e6, used, is_known, QAM16, rng, True)


def moving_pilots(rng, symbols=12):
    carriers, used = _band(192, 78)
    is_known = (carriers - 2 * np.arange(symbols)[:, None]) % 6 == 0
    return _cells(24, 2e6, used, is_known, QPSK, rng, True)


#: Each with its channel, its Doppler shift in cycles per symbol, and its SNR per cell.
SIGNALS = {
    "bursts": (preamble_and_comb, "tu6", 0.4, 20),
    "lte": (lte_like, "eva", 0.06, 24),
    "moving": (moving_pilots, "tu6", 0.25, 18),
}


def random_cells(rng):
    """Of any of the usual shapes, with pilots enough for paths over half its prefix."""
    fft_len = int(rng.choice([16, 24, 45, 64, 100, 128, 255, 512, 1024]))
    symbols = int(rng.integers(8, 25))
    continuous = bool(rng.integers(2))
    carriers = np.arange(fft_len) - fft_len // 2
    half = int(fft_len * rng.uniform(0.3, 0.45))
    used = (np.abs(carriers) <= half) & ((carriers != 0) | bool(rng.integers(2)))
    prefix = max(4, fft_len // int(rng.choice([4, 8, 16])))
    cp_len = (
        [prefix + int(n % 3 == 0) * 2 for n in range(symbols)] if rng.integers(3) == 0 else prefix
    )

    rows = np.arange(symbols)[:, None]
    spacing = int(rng.integers(2, min(6, fft_len // prefix - 1) + 1))
    comb = (carriers + half) % spacing == 0
    is_known = {
        "comb": comb | (rows < 0),
        "moving": (carriers - rows) % spacing == 0,
        "rows": (rows % int(rng.integers(3, 6)) == 0) | (carriers > fft_len),
        "preamble": (rows < 2) | comb,
        "middle": (np.abs(rows - symbols // 2) == 1) | (carriers > fft_len),
        "irregular": rng.random((symbols, fft_len)) < 0.3,
    }[rng.choice(["comb", "moving", "rows", "preamble", "middle", "irregular"])]
    points = [QPSK, QAM16, np.array([1, -1]), np.exp(2j * np.pi * rng.permutation(8) / 8)]
    cells = _cells(cp_len, 1e6, used, is_known, points[rng.integers(4)], rng, continuous)
    cells.known *= rng.choice([1, 4 / 3])
    cells.opaque = cells.data & (rng.random(cells.data.shape) < rng.choice([0, 0.1]))
    cells.data &= ~cells.opaque
    return cells
