# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded links, and the SNR per sample at which each delivers 90% of its packets."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from gnuradio import fastfade
from reference.packet_link import (
    FOUR_PATHS,
    doppler_hz,
    good_payloads,
    random_packets,
    share_delivered,
    through_channel,
)

DVBT_RATE = 64e6 / 7


class Link(NamedTuple):
    waveform: str
    modulation: str
    profile: Any
    doppler_hz: float
    packets: int = 300
    size: int = 200


def _comb(fft_len, modulation, fdt, packets=300):
    name = f"comb{fft_len}"
    return Link(name, modulation, "tu6", doppler_hz(name, fdt), packets, 200 * fft_len // 128)


LINKS = {
    "comb128 still": _comb(128, "qpsk", 0),
    "comb128 fast": _comb(128, "qpsk", 0.3),
    "comb128 16qam fast": _comb(128, "16qam", 0.3),
    "comb128 faster": _comb(128, "qpsk", 0.8),
    "comb512 still": _comb(512, "qpsk", 0, 100),
    "comb512 fast": _comb(512, "qpsk", 0.3, 100),
    "comb2048 still": _comb(2048, "qpsk", 0, 30),
    "comb2048 fast": _comb(2048, "qpsk", 0.3, 30),
    "80211a still": Link("80211a", "16qam", FOUR_PATHS, 0),
    "80211a fast": Link("80211a", "qpsk", FOUR_PATHS, 2000),
    "80211p still": Link("80211p", "qpsk", FOUR_PATHS, 0),
    "80211p fast": Link("80211p", "16qam", FOUR_PATHS, 2000, size=400),
    "gr-ofdm still": Link("gr-ofdm", "qpsk", "awgn", 0),
    "gr-ofdm fast": Link("gr-ofdm", "qpsk", "tu6", doppler_hz("gr-ofdm", 0.02), size=50),
    "dvbt still": Link("dvbt", "16qam", "tu6", 0),
    "dvbt fast": Link("dvbt", "16qam", "tu6", 800),
}


@cache
def _broadcast(seed):
    from gnuradio.fastfade._bench import dvbt  # loads gr-dtv

    samples, packets = dvbt.make_signal(408, dvbt.Mode(2048, "1/8", "16qam", "1/2"), seed)
    return samples, list(map(bytes, packets))


def _broadcast_delivered(link, snr_db, seed):
    sent, packets = _broadcast(seed)
    channel = fastfade.FadingChannel(
        link.profile, DVBT_RATE, doppler_hz=link.doppler_hz, snr_db=snr_db, seed=seed
    )
    stream = b"".join(good_payloads(fastfade.demodulate(channel.process(sent), "dvbt")))
    return share_delivered(packets, map(bytes, np.frombuffer(stream, "u1").reshape(-1, 188)))


def delivered(link, snr_db, seed=0):
    if link.waveform == "dvbt":
        return _broadcast_delivered(link, snr_db, seed)
    packets = random_packets(link.packets, link.size, seed)
    sent = fastfade.modulate(packets, link.waveform, modulation=link.modulation, gap=200)
    samples = through_channel(
        sent, link.waveform, link.profile, snr_db, seed, doppler_hz=link.doppler_hz
    )
    frames = fastfade.demodulate(samples, link.waveform, modulation=link.modulation)
    return share_delivered(packets, good_payloads(frames))


def threshold_db(link, seed=0, low=-4.0, high=28.0):
    """By bisection, to 1/16 dB."""
    while high - low > 1 / 16:
        middle = (low + high) / 2
        low, high = (low, middle) if delivered(link, middle, seed) >= 0.9 else (middle, high)
    return high
