# SPDX-License-Identifier: GPL-3.0-or-later
"""LTE blocks delivered from srsRAN's signals, what the real recordings give, and speed.

FASTFADE_LTE=FOLDER python3 tests/benchmarks/lte.py [doppler] [threshold] [real] [speed]
"""

import collections
import sys
import time

import numpy as np
from gnuradio import fastfade
from reference import lte_signals

SEEDS = (9101, 9102, 9103)
RNTI = 4660
DOPPLER = [
    ("qpsk", "eva", 2000),
    ("16qam", "eva", 1500),
    ("16qam-two-ports", "eva", 1500),
    ("64qam", "eva", 1000),
    *((name, "masts", 1170) for name in ("16qam", "16qam-two-ports", "64qam")),
    *((name, "masts", 1630) for name in ("qpsk", "16qam")),
]
THRESHOLDS_DB = {"qpsk": (4, 6, 8), "16qam": (12, 14, 16), "16qam-two-ports": (10, 12, 14)}


def point(name, channel, doppler_hz, snr_db):
    facts, ports = lte_signals.made(name)
    profile = lte_signals.TWO_MASTS if channel == "masts" else channel
    shares = []
    for seed in SEEDS:
        samples = lte_signals.through_channel(ports, profile, doppler_hz, snr_db, seed)
        frames = fastfade.demodulate(samples, fastfade.Lte(RNTI))
        shares.append(lte_signals.delivered(facts, frames))
    draws = " ".join(f"{each:.0%}" for each in shares)
    print(f"{name}, {channel}, {doppler_hz} Hz, {snr_db} dB: {np.mean(shares):.1%} ({draws})")


def doppler():
    for name, channel, doppler_hz in DOPPLER:
        point(name, channel, doppler_hz, 30 if name == "64qam" else 25)


def threshold():
    for name, snrs_db in THRESHOLDS_DB.items():
        for snr_db in snrs_db:
            point(name, "eva", 300, snr_db)


def counts(frames):
    good = (frame.fields for frame in frames if frame.ok)
    return dict(collections.Counter((each["cell_id"], each["kind"]) for each in good))


def real():
    for name, rate in lte_signals.RATES.items():
        print(name, counts(fastfade.demodulate(lte_signals.read(name), "lte", sample_rate=rate)))


def speed():
    """Of a fully loaded 16-QAM cell on eva, the search and all setting up included."""
    rng = np.random.default_rng(SEEDS[0])
    for bandwidth, rnti, doppler_hz, blocks in [
        (1.4e6, RNTI, 1000, 1700),
        (20e6, None, 300, 940),
        (20e6, RNTI, 300, 280),
    ]:
        cell = fastfade.Lte(RNTI, bandwidth=bandwidth, modulation="16qam")
        rate, size = cell._info.sample_rate, cell._info.max_payload_bytes
        sent = fastfade.modulate([rng.bytes(size) for _ in range(blocks)], cell)
        conditions = dict(doppler_hz=doppler_hz, snr_db=25, signal_power=np.var(sent[: 1 << 20]))
        samples = fastfade.FadingChannel("eva", rate, **conditions).process(sent)
        start = time.thread_time()
        frames = fastfade.demodulate(samples, fastfade.Lte(rnti), sample_rate=rate)
        each_s = (time.thread_time() - start) / samples.size
        print(
            f"{bandwidth / 1e6:g} MHz, RNTI {rnti}, {samples.size / rate:.1f} s: "
            f"{1e9 * each_s:.0f} ns a sample, {each_s * rate:.2f} of a core, {counts(frames)}"
        )


if __name__ == "__main__":
    parts = {each.__name__: each for each in (doppler, threshold, real, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
