# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulated signals of `fastfade bench`. Each is made of about so many samples."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .. import _native
from .._arrays.packets import modulate
from .._channel import ChannelProfile, FadingChannel
from . import dvbt

_PROFILES = {"four paths": ChannelProfile([0, 200e-9, 433e-9, 700e-9], [0, -2, -5, -7])}
MODULATION_NAMES = {"qpsk": "QPSK", "16qam": "16-QAM", "64qam": "64-QAM"}
_SUPERFRAME_SYMBOLS = 272
_INTERLEAVED_PACKETS = 12  # those that follow a packet before DVB-T has sent all of it


@dataclass(frozen=True)
class Signal:
    samples: NDArray[np.complex64]
    packets: list[bytes]  # all of one length
    ends: NDArray[np.int64]  # for each, the count of samples that completes it

    def count_delivered(self, output: bytes) -> int:
        size = len(self.packets[0]) if self.packets else 1
        pieces = {output[start : start + size] for start in range(0, len(output), size)}
        return len(pieces.intersection(self.packets))


def random_packets(count: int, size: int) -> list[bytes]:
    random = np.random.default_rng(0)
    return [random.bytes(size) for _ in range(count)]


@dataclass(frozen=True)
class Path:
    profile: str
    snr_db: float
    doppler_hz: float = 0

    def __str__(self) -> str:
        motion = f"{self.doppler_hz:,.0f} Hz" if self.doppler_hz else "still"
        channel = "noise" if self.profile == "awgn" else f"{self.profile}, {motion}"
        return f"{channel}, {self.snr_db:g} dB"

    def apply(self, sent: NDArray[np.complex64], waveform: str) -> NDArray[np.complex64]:
        channel = FadingChannel(
            _PROFILES.get(self.profile, self.profile),
            _native.waveform_info(waveform).sample_rate,
            doppler_hz=self.doppler_hz,
            snr_db=self.snr_db,
            signal_power=float(np.mean(np.abs(sent[sent != 0]) ** 2)),
        )
        return channel.process(sent)


@dataclass(frozen=True)
class Frames:
    waveform: str
    path: Path
    modulation: str = "qpsk"
    code_rate: str = "1/2"
    code: str = "convolutional"
    size: int = 500
    gap: int = 200

    def __str__(self) -> str:
        code = " LDPC" * (self.code == "ldpc") + f" {self.code_rate}" * (self.waveform != "gr-ofdm")
        return f"{MODULATION_NAMES[self.modulation]}{code}, {self.size:,} B, {self.path}"

    def make(self, samples: int) -> Signal:
        period = len(self._modulate([bytes(self.size)])) + self.gap
        packets = random_packets(max(1, samples // period), self.size)
        # Stock ofdm_rx needs samples after a frame, to bring it out of its buffers.
        sent = np.pad(self._modulate(packets), (self.gap, period))
        ends = period * np.arange(1, len(packets) + 1)
        return Signal(self.path.apply(sent, self.waveform), packets, ends)

    def _modulate(self, packets: list[bytes]) -> NDArray[np.complex64]:
        return modulate(
            packets,
            self.waveform,
            modulation=self.modulation,
            code=self.code,
            code_rate=self.code_rate,
            gap=self.gap,
        )


@dataclass(frozen=True)
class Noise:
    waveform: str

    def __str__(self) -> str:
        return "noise alone"

    def make(self, samples: int) -> Signal:
        parts = np.random.default_rng(0).standard_normal(2 * samples, np.float32)
        return Signal(parts.view(np.complex64), [], np.zeros(0, np.int64))


@cache
def _broadcast(symbols: int) -> tuple[NDArray[np.complex64], NDArray[np.uint8]]:
    return dvbt.make_signal(symbols)


@dataclass(frozen=True)
class Television:
    path: Path
    for_peer: bool = False  # whose first superframe, and what its buffers keep, do not count
    waveform = "dvbt"

    def __str__(self) -> str:
        return f"16-QAM 2/3, {self.path}"

    def make(self, samples: int) -> Signal:
        mode, kept_symbols = dvbt.USUAL_MODE, 16
        symbols = max(80, samples // mode.symbol_len)
        sent, packets = _broadcast(symbols)
        numbers = np.arange(len(packets))
        ends = np.ceil((numbers + _INTERLEAVED_PACKETS) / mode.packets_per_symbol).astype(np.int64)
        counted = ends <= symbols
        if self.for_peer and symbols > 2 * _SUPERFRAME_SYMBOLS:
            counted = (ends > _SUPERFRAME_SYMBOLS + kept_symbols) & (ends < symbols - kept_symbols)
        return Signal(
            self.path.apply(sent, "dvbt"),
            list(map(bytes, packets[counted])),
            ends[counted] * mode.symbol_len,
        )
