# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets delivered under interference, and where the search is stretched. Means of three draws."""

import argparse
from collections import defaultdict

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade._bench import dvbt
from reference.interference import INTERFERERS, beside_neighbour, losing, noise, tone, unbalanced
from reference.packet_link import (
    FOUR_PATHS,
    doppler_hz,
    faded_packets,
    good_payloads,
    random_packets,
    share_delivered,
)

LINKS = {"comb128": ("tu6", doppler_hz("comb128", 0.2)), "80211p": (FOUR_PATHS, 1000)}
UNFINISHED = 12  # DVB-T packets that the outer interleaver still holds when a signal ends


def delivered(packets, samples, waveform):
    return share_delivered(packets, good_payloads(fastfade.demodulate(samples, waveform)))


def packet_rows(seed):
    """QPSK at 25 dB."""
    packets, random = random_packets(300, 300, seed), np.random.default_rng(seed)
    for waveform, (profile, doppler) in LINKS.items():
        clean = faded_packets(packets, waveform, profile, 25, seed, doppler_hz=doppler)
        yield "none", waveform, delivered(packets, clean, waveform)
        for name, make in INTERFERERS.items():
            yield name, waveform, delivered(packets, clean + make(len(clean), random), waveform)
        flawed = unbalanced(clean, 3, 20)
        yield "IQ imbalance of 3 dB and 20 degrees", waveform, delivered(packets, flawed, waveform)


def search_rows(seed):
    packets = random_packets(300, 200, seed)
    for waveform in LINKS:
        for snr_db in -1.5, -1, -0.5:
            samples = faded_packets(packets, waveform, "awgn", snr_db, seed, "bpsk")
            yield f"BPSK, 200 bytes, {snr_db} dB", waveform, delivered(packets, samples, waveform)


def dvbt_rows(seed):
    """8k, 16-QAM, rate 2/3, guard 1/8, on tu6 at 100 Hz and 25 dB."""
    sent, packets = dvbt.make_signal(300, seed=seed)
    channel = fastfade.FadingChannel("tu6", dvbt.SAMPLE_RATE, doppler_hz=100, snr_db=25, seed=seed)
    clean = channel.process(sent)[: len(sent)]
    count = len(clean)
    is_hit = np.arange(count) % round(0.01 * dvbt.SAMPLE_RATE) < 9

    def share(samples, **where):
        stream = b"".join(good_payloads(fastfade.demodulate(samples, "dvbt", **where)))
        return len(set(dvbt.good_numbers(stream, packets))) / (len(packets) - UNFINISHED)

    yield "tone at 0 dB", "dvbt", share(clean + tone(count, 0, 0.11))
    hits = is_hit * noise(count, 30, np.random.default_rng(seed))
    yield "1 us at +30 dB every 10 ms", "dvbt", share(clean + hits)
    both = beside_neighbour(clean, np.roll(sent, 100_000), 35)
    yield "neighbour at +35 dB, 20 MS/s", "dvbt", share(both, sample_rate=20e6)
    gappy = losing(clean, 2040, 50 * dvbt.USUAL_MODE.symbol_len)
    yield "2,040 samples lost every 50 symbols", "dvbt", share(gappy)


def main():
    tables = {"packets": packet_rows, "search": search_rows, "dvbt": dvbt_rows}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--seeds", type=int, nargs="+", default=[201, 202, 203])
    args = parser.parse_args()
    shares = defaultdict(lambda: defaultdict(list))
    for seed in args.seeds:
        for name, waveform, share in tables[args.table](seed):
            shares[name][waveform].append(share)
    print("| Case |", " | ".join(next(iter(shares.values()))), "|")
    for name, row in shares.items():
        print("|", name, "|", " | ".join(f"{np.mean(each):.1%}" for each in row.values()), "|")


if __name__ == "__main__":
    main()
