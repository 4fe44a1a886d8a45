# SPDX-License-Identifier: GPL-3.0-or-later
"""The signals and receivers that `fastfade bench` times."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np
from gnuradio import digital
from numpy.typing import NDArray

from .. import _native
from .._arrays.packets import modulate
from .._blocks.packet import packet_receiver
from .._blocks.stock import ofdm_rx
from .._channel import ChannelProfile, FadingChannel
from . import dvbt

_FOUR_PATHS = ChannelProfile([0, 200e-9, 433e-9, 700e-9], [0, -2, -5, -7])


@dataclass(frozen=True)
class Signal:
    samples: NDArray[np.complex64]
    packets: list[bytes]


def count_delivered(packets: list[bytes], output: bytes) -> int:
    """How many of the packets, which are all of one length, are in a receiver's output."""
    size = len(packets[0]) if packets else 1
    pieces = {output[start : start + size] for start in range(0, len(output), size)}
    return len(pieces.intersection(packets))


@dataclass(frozen=True)
class Case:
    name: str
    make_signal: Callable[[int], Signal]  # of about so many samples
    make_receiver: Callable[[], Any]
    waveform: str | None = None  # where the receiver is ours
    fft_len: int = 0
    symbol_len: int = 0


def random_packets(count: int, size: int) -> list[bytes]:
    random = np.random.default_rng(0)
    return [random.bytes(size) for _ in range(count)]


def _faded(
    sent: NDArray[np.complex64], waveform: str, profile: Any, snr_db: float, doppler_hz: float
) -> NDArray[np.complex64]:
    channel = FadingChannel(
        profile,
        _native.waveform_info(waveform).sample_rate,
        doppler_hz=doppler_hz,
        snr_db=snr_db,
        signal_power=float(np.mean(np.abs(sent) ** 2)),
    )
    return channel.process(sent)


def _frames(
    waveform: str, size: int, profile: Any, snr_db: float, doppler_hz: float, samples: int
) -> Signal:
    count = max(1, samples // len(modulate(bytes(size), waveform)))
    packets = random_packets(count, size)
    sent = modulate(packets, waveform)
    return Signal(_faded(sent, waveform, profile, snr_db, doppler_hz), packets)


def _noise(samples: int) -> Signal:
    parts = np.random.default_rng(0).standard_normal(2 * samples, np.float32)
    return Signal(parts.view(np.complex64), [])


@cache
def _broadcast(symbols: int) -> tuple[NDArray[np.complex64], NDArray[np.uint8]]:
    return dvbt.make_signal(symbols)


def _television(profile: str, snr_db: float, doppler_hz: float, samples: int) -> Signal:
    # gr-dtv drops its first superframe of 272 symbols, so a short signal would flatter it.
    sent, packets = _broadcast(max(68, 4 * samples // dvbt.USUAL_MODE.symbol_len))
    return Signal(_faded(sent, "dvbt", profile, snr_db, doppler_hz), list(map(bytes, packets)))


def _ours(
    name: str, waveform: str, fft_len: int, cp_len: int, signal: Callable[[int], Signal]
) -> Case:
    return Case(
        name, signal, partial(packet_receiver, waveform), waveform, fft_len, fft_len + cp_len
    )


def _comb(fft_len: int, fdt: float) -> Case:
    """Packets grow with the FFT, so that every size has frames of the same number of symbols."""
    waveform, symbol_len = f"comb{fft_len}", fft_len * 9 // 8
    doppler_hz = fdt * _native.waveform_info(waveform).sample_rate / symbol_len
    signal = partial(_frames, waveform, 200 * fft_len // 128, "tu6", 20, doppler_hz)
    motion = f"fdT {fdt}" if fdt else "still"
    return _ours(f"{waveform}, {motion}", waveform, fft_len, fft_len // 8, signal)


def all_cases() -> list[Case]:
    """The first is the yardstick. Frames are QPSK, at rate 1/2 where there is a code."""
    stock_signal = partial(_frames, "gr-ofdm", 200, "awgn", 30, 0)
    wifi = partial(_frames, "80211p", 500, _FOUR_PATHS, 25)
    clean_television = partial(_television, "awgn", 40, 0)
    return [
        Case("stock ofdm_rx, clean", stock_signal, partial(digital.ofdm_rx, bps_payload=2)),
        Case("gr-ofdm, clean", stock_signal, partial(ofdm_rx, bps_payload=2), "gr-ofdm", 64, 80),
        _comb(128, 0.3),
        _comb(128, 0),
        _comb(2048, 0.3),
        _ours("80211p, still", "80211p", 64, 16, partial(wifi, 0)),
        _ours("80211p, 1 kHz", "80211p", 64, 16, partial(wifi, 1000)),
        _ours("comb128, idle band", "comb128", 128, 16, lambda samples: _noise(4 * samples)),
        Case("gr-dtv 8k, clean", clean_television, dvbt.stock_receiver),
        _ours("dvbt 8k, clean", "dvbt", 8192, 1024, clean_television),
        _ours("dvbt 8k, 200 Hz", "dvbt", 8192, 1024, partial(_television, "tu6", 25, 200)),
    ]
