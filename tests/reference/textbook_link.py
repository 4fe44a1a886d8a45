# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded descriptions and channels, on which we and the textbook receiver get the same samples."""

import dataclasses
from typing import NamedTuple

import numpy as np
from gnuradio import fastfade
from reference import textbook
from reference.described_link import QAM16, QPSK, Cells, Sent, send

QAM64 = np.add.outer(*np.outer([1, 1j], [-7, -5, -1, -3, 7, 5, 1, 3])).ravel() / np.sqrt(42)
EVA_LONGEST_S = 2.51e-6


@dataclasses.dataclass
class Case:
    name: str
    cells: Cells
    profile: object
    longest_delay_s: float
    doppler: float  # cycles per symbol
    snr_db: float  # per cell
    frames: int
    seed: int

    def __str__(self):
        cells = self.cells
        return (
            f"{self.name}, {'continuous' if cells.continuous else 'bursts'}, "
            f"{len(cells.known)} x {cells.fft_len}, {len(cells.constellation)} points, "
            f"fdT {self.doppler:.3f}, {self.snr_db:.0f} dB, seed {self.seed}"
        )

    def received(self):
        cells = self.cells
        sent = send(cells, self.frames, np.random.default_rng([self.seed, 1]))
        hz = self.doppler * cells.sample_rate * len(cells.known) / cells.frame_len
        channel = fastfade.FadingChannel(
            self.profile, cells.sample_rate, doppler_hz=hz, snr_db=self.snr_db, seed=self.seed
        )
        return Sent(channel.process(sent.samples.astype(np.complex64)), sent.starts, sent.numbers)

    def textbook_errors(self, received):
        """The share of the symbols."""
        decisions = textbook.decide(
            *(self.cells, received.samples, received.starts),
            longest_delay=self.longest_delay_s * self.cells.sample_rate,
            doppler=self.doppler,
            noise=10 ** (-self.snr_db / 10),
        )
        return np.mean(np.not_equal(decisions, received.numbers))

    def frames_found(self, received):
        """By our receiver, which is told nothing: one for each sent frame, or None."""
        frames = fastfade.demodulate(received.samples, self.cells.waveform())
        return received.match(frames, self.cells.fft_len // 2)[0]

    def errors(self, received, frames):
        """The share of the symbols. A frame that was not found has only wrong ones."""
        points = self.cells.constellation
        return np.mean(
            [
                1 if frame is None else np.mean(np.abs(frame.symbols - points[sent]) > 1e-3)
                for frame, sent in zip(frames, received.numbers, strict=True)
            ]
        )


def is_no_worse(errors, textbook_errors):
    return errors <= 1.1 * textbook_errors + 0.002


def _cells(fft_len, cp_len, rate, edge, is_known, points, continuous, rng):
    carriers = np.arange(fft_len) - fft_len // 2
    used = (np.abs(carriers) <= edge) & (carriers != 0)
    known = np.where(is_known & used, rng.choice(QPSK, is_known.shape), 0)
    return Cells(fft_len, cp_len, rate, known, used & ~is_known, points, None, continuous)


def cellular(pilots, doppler, seed, fft_len=512, points=QAM16, snr_db=24, frames=40):
    """Subframes with the pilots of "lte" or "nr", on `eva`."""
    rows, carriers = np.ogrid[:14, -(fft_len // 2) : fft_len // 2]
    is_known = {
        "lte": (carriers % 6 == 0) & (rows % 7 == 0) | (carriers % 6 == 3) & (rows % 7 == 4),
        "nr": np.isin(rows, (2, 7, 11)) & (carriers % 2 == 0),
    }[pilots]
    prefixes = [n * fft_len // 128 for n in [10, *[9] * 6] * 2]
    edge = {128: 36, 512: 150}[fft_len]
    rng = np.random.default_rng(0)
    cells = _cells(fft_len, prefixes, 15e3 * fft_len, edge, is_known, points, True, rng)
    return Case(pilots, cells, "eva", EVA_LONGEST_S, doppler, snr_db, frames, seed)


class _Pattern(NamedTuple):
    is_known: np.ndarray
    row_spacing: int  # between the rows that have pilots
    column_spacing: int  # between the pilots of a row


def _random_pattern(kind, fft_len, prefix, rng):
    step = int(rng.integers(2, 8)) if kind in ("block", "sparse") else 1
    spacing = 1 if kind == "block" else int(rng.integers(2, min(8, fft_len // prefix - 1) + 1))
    symbols = step * int(rng.integers(-(-8 // step), 24 // step + 1))
    rows, carriers = np.ogrid[:symbols, :fft_len]
    stagger = {"scattered": int(rng.integers(1, spacing + 1)), "sparse": spacing // 2}.get(kind, 0)
    is_known = (rows % step == rng.integers(step)) & (
        (carriers + stagger * (rows // step)) % spacing == rng.integers(spacing)
    )
    return _Pattern(is_known, step, spacing)


def random_case(seed):
    """Its pilots sample the channel densely enough, in time and in frequency, but no more."""
    rng = np.random.default_rng([seed, 0])
    kind = ("sparse", "scattered", "block", "comb")[seed % 4]
    fft_len = int(rng.choice([64, 128, 256, 512]))
    prefix = fft_len // int(rng.choice([4, 8, 16]))
    pattern = _random_pattern(kind, fft_len, prefix, rng)
    points, least_snr_db = ((QPSK, 5), (QAM16, 12), (QAM64, 20))[rng.integers(3)]
    edge = int(fft_len * rng.uniform(0.28, 0.45))
    cells = _cells(fft_len, prefix, 1e6, edge, pattern.is_known, points, rng.random() < 0.5, rng)

    delays = np.r_[0, np.sort(rng.random(rng.integers(0, 8)))] * rng.uniform(0.1, 0.9) * prefix
    powers_db = rng.uniform(-6, 0, len(delays)) - rng.uniform(0, 12) * delays / prefix
    profile = fastfade.ChannelProfile(delays * 1e-6, powers_db)
    doppler = min(0.2, 0.4 / pattern.row_spacing) * rng.uniform(0.1, 1) ** 2
    frames = max(6, 60_000 // cells.known.size)
    snr_db = least_snr_db + rng.uniform(0, 18)
    return Case(kind, cells, profile, delays[-1] * 1e-6, doppler, snr_db, frames, seed)
