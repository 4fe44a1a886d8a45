# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole curves of delivery against SNR, and those that release 2884cad had."""

import json
from functools import cache, partial
from pathlib import Path

import numpy as np
from gnuradio import fastfade
from reference import described_link, thresholds
from reference.packet_link import (
    FOUR_PATHS,
    PADDING,
    doppler_hz,
    good_payloads,
    random_packets,
    share_delivered,
    through_channel,
)

PINNED = Path(__file__).parents[1] / "release" / "2884cad" / "curves.json"
TOLERANCE_DB = 0.2


def _packets(waveform, profile, hz, snr_db, seed, antennas=1, **coding):
    packets = random_packets(200, 300, seed)
    sent = fastfade.modulate(packets, waveform, gap=200, **coding)
    samples = through_channel(
        sent, waveform, profile, snr_db, seed, doppler_hz=hz, antennas=antennas
    )
    return share_delivered(packets, good_payloads(fastfade.demodulate(samples, waveform)))


def _described(make_cells, code, profile, fdt, snr_db, seed):
    cells = make_cells(np.random.default_rng(0))
    waveform = cells.waveform(crc="crc32", code=code)
    packets = random_packets(100, waveform.max_payload_bytes, seed)
    sent = fastfade.modulate(packets, waveform, gap=0 if cells.continuous else 500)
    hz = fdt * cells.sample_rate * len(cells.known) / cells.frame_len
    power = np.mean(np.abs(sent[sent != 0]) ** 2)
    channel = fastfade.FadingChannel(
        profile, cells.sample_rate, doppler_hz=hz, snr_db=snr_db, signal_power=power, seed=seed
    )
    frames = fastfade.demodulate(channel.process(np.pad(sent, PADDING)), waveform)
    return share_delivered(packets, good_payloads(frames))


_comb = partial(_packets, "comb128", "tu6", doppler_hz("comb128", 0.3))
_bursts = partial(described_link.preamble_and_comb, symbols=12)
_subframes = partial(described_link.lte_like, slots=2)

#: Each gives the share that is delivered at an SNR per sample, with a seed.
LINKS = {name: partial(thresholds.delivered, link) for name, link in thresholds.LINKS.items()} | {
    "ldpc still": partial(_packets, "comb128", "awgn", None, code="ldpc"),
    "ldpc fast": partial(_comb, code="ldpc"),
    "ldpc 64qam fast": partial(_comb, code="ldpc", modulation="64qam"),
    "comb128, two antennas": partial(_comb, antennas=2),
    "ldpc, four antennas": partial(_comb, antennas=4, code="ldpc"),
    "80211p, two antennas": partial(_packets, "80211p", FOUR_PATHS, 1000, antennas=2),
    "described bursts": partial(_described, _bursts, "convolutional", "tu6", 0.2),
    "described moving pilots": partial(
        _described, described_link.moving_pilots, "ldpc", "tu6", 0.1
    ),
    "described subframes": partial(_described, _subframes, "ldpc", "eva", 0.02),
}


@cache
def pinned():
    """For each link: `seeds`, `snrs_db`, and `shares` with a row for each seed."""
    return json.loads(PINNED.read_text())


def crossing_db(snrs_db, shares):
    """Where the mean of the rows last rises through 90%. Infinite if it ends below that."""
    mean = np.mean(shares, axis=0)
    below = np.flatnonzero(mean < 0.9)
    if len(below) == 0 or below[-1] == len(mean) - 1:
        return np.inf if len(below) else snrs_db[0]
    around = slice(below[-1], below[-1] + 2)
    return float(np.interp(0.9, mean[around], snrs_db[around]))
