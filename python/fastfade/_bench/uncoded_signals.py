# SPDX-License-Identifier: GPL-3.0-or-later
"""The signals of `fastfade bench` that have no code, and whose wrong bits are counted."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays.comb_grid import comb_grid
from .._arrays.grid import Grid
from .._arrays.packets import modulate
from .._channel import FadingChannel
from .._described.waveform import Waveform
from .signals import MODULATION_NAMES

Samples = NDArray[np.complex64]


@dataclass(frozen=True)
class UncodedSignal:
    samples: Samples
    bits: int
    count_errors: Callable[[bytes], int]  # in what a receiver puts out


@dataclass(frozen=True)
class Fading:
    profile: str
    doppler: float  # cycles per symbol
    snr_db: float  # per cell

    def __str__(self) -> str:
        motion = f"fdT {self.doppler:g}" if self.doppler else "still"
        return f"{self.profile}, {motion}, {self.snr_db:g} dB"

    def apply(self, sent: Samples, sample_rate: float, symbol_len: float, seed: int) -> Samples:
        doppler_hz = self.doppler * sample_rate / symbol_len
        return FadingChannel(
            self.profile, sample_rate, doppler_hz=doppler_hz, snr_db=self.snr_db, seed=seed
        ).process(sent)


def _count_ones(values: NDArray[Any]) -> int:
    return int(np.unpackbits(values.astype(np.uint8)).sum())


@dataclass(frozen=True)
class Symbols:
    """An endless run of symbols with FFT 128 and 32 pilots, from the first sample of a prefix."""

    modulation: str
    fading: Fading
    frame_len: int = 0  # if not 0, a known symbol comes before each so many, for a peer

    def __str__(self) -> str:
        return f"{MODULATION_NAMES[self.modulation]}, {self.fading}"

    @property
    def grid(self) -> Grid:
        return comb_grid(modulation=self.modulation)

    @property
    def sync_word(self) -> Samples:
        return np.asarray(np.random.default_rng(0).choice([-1, 1], self.grid.fft_len), np.complex64)

    def make(self, samples: int, seed: int = 0) -> UncodedSignal:
        grid, frame_len = self.grid, self.frame_len or 1
        frames = max(1, samples // grid.symbol_len // (self.frame_len + 1))
        points = grid.constellation
        sent = np.random.default_rng(seed).integers(
            len(points), size=(frames * frame_len, grid.data_len)
        )
        cells = grid.fill(points[sent])
        if self.frame_len:
            cells = np.insert(cells, np.arange(frames) * frame_len, self.sync_word, axis=0)
        windows = np.fft.ifft(np.fft.ifftshift(cells, axes=1), norm="ortho")
        stream = np.hstack([windows[:, -grid.cp_len :], windows]).astype(np.complex64).ravel()

        def count_errors(output: bytes) -> int:
            """Of decisions: a row of the data cells for each symbol or, from a peer, of all."""
            decided = np.frombuffer(output, np.complex64).reshape(len(sent), -1)
            if self.frame_len:
                decided = decided[:, grid.data_carriers() + grid.fft_len // 2]
            return sum(
                _count_ones(np.abs(row[:, None] - points).argmin(axis=1) ^ numbers)
                for row, numbers in zip(decided, sent, strict=True)
            )

        received = self.fading.apply(stream, 2e6, grid.symbol_len, seed)
        return UncodedSignal(received, sent.size * grid.bits_per_cell, count_errors)


def _band(fft_len: int, edge: int) -> NDArray[np.bool_]:
    carriers = np.arange(fft_len) - fft_len // 2
    return np.asarray((np.abs(carriers) <= edge) & (carriers != 0))


def _cells(used: NDArray[np.bool_], is_known: NDArray[np.bool_]) -> dict[str, Any]:
    pilots = 1j ** (np.random.default_rng(0).integers(4, size=is_known.shape) + 0.5)
    return {"fft_len": len(used), "known": pilots * (used & is_known), "data": used & ~is_known}


def lte_pilots() -> dict[str, Any]:
    """A `Waveform`'s arguments: 10 ms of a 5 MHz carrier, with one port's pilots."""
    slots, used = 20, _band(512, 150)
    index = np.cumsum(used) - 1
    is_known = np.zeros((7 * slots, len(used)), bool)
    is_known[0::7], is_known[4::7] = index % 6 == 0, index % 6 == 3
    shape = {"cp_len": [40, *[36] * 6] * slots, "sample_rate": 7.68e6, "continuous": True}
    return _cells(used, is_known) | shape | {"constellation": "16qam"}


def pilot_bursts() -> dict[str, Any]:
    """The same for bursts of 30 symbols, with two rows of pilots and every sixth carrier."""
    used = _band(256, 100)
    is_known = (np.arange(30) < 2)[:, None] | (np.arange(len(used)) % 6 == 5)
    return _cells(used, is_known) | {"cp_len": 32, "sample_rate": 4e6, "constellation": "qpsk"}


@dataclass(frozen=True)
class Described:
    arguments: Callable[[], dict[str, Any]]
    fading: Fading

    def __str__(self) -> str:
        shape = self.arguments()
        return f"FFT {shape['fft_len']}, {MODULATION_NAMES[shape['constellation']]}, {self.fading}"

    @property
    def waveform(self) -> Waveform:
        return Waveform(**self.arguments())

    def make(self, samples: int, seed: int = 0) -> UncodedSignal:
        shape, waveform = self.arguments(), self.waveform
        symbols, size = len(shape["known"]), waveform.max_payload_bytes
        frame_len = shape["known"].size + int(np.broadcast_to(shape["cp_len"], symbols).sum())
        gap = 0 if shape.get("continuous") else 3 * frame_len // symbols
        sent = np.random.default_rng(seed).integers(
            256, size=(max(1, samples // (frame_len + gap)), size), dtype=np.uint8
        )
        stream = modulate(list(map(bytes, sent)), waveform, gap=gap)
        load = np.mean(shape["data"] | (shape["known"] != 0))
        stream *= np.sqrt(load / np.mean(np.abs(stream[stream != 0]) ** 2))  # to cells of power 1

        def count_errors(output: bytes) -> int:
            """Of payloads. Each counts for the one that it is most like, and a lost one half."""
            errors = np.full(len(sent), 4 * size)
            for payload in np.frombuffer(output, np.uint8).reshape(-1, size):
                likest = np.count_nonzero(sent[:, ::16] == payload[::16], axis=1).argmax()
                errors[likest] = min(errors[likest], _count_ones(sent[likest] ^ payload))
            return int(errors.sum())

        padded = np.pad(stream, 3 * shape["fft_len"])
        received = self.fading.apply(padded, shape["sample_rate"], frame_len / symbols, seed)
        return UncodedSignal(received, 8 * sent.size, count_errors)
