# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets delivered under interference, on fading channels at 25 dB: the table in
docs/interference.md."""

import argparse

import numpy as np
from gnuradio import fastfade
from reference.interference import INTERFERERS, unbalanced
from reference.packet_link import (
    FOUR_PATHS,
    doppler_hz,
    good_payloads,
    random_packets,
    share_delivered,
    through_channel,
)

LINKS = {"comb128": ("tu6", doppler_hz("comb128", 0.2)), "80211p": (FOUR_PATHS, 1000)}


def received(packets, waveform, modulation, seed):
    sent = fastfade.modulate(packets, waveform, modulation=modulation, gap=400)
    sent /= np.sqrt(np.mean(np.abs(sent[sent != 0]) ** 2))
    profile, doppler = LINKS[waveform]
    return through_channel(sent, waveform, profile, 25, seed, doppler_hz=doppler)


def faults(samples, random):
    yield "none", samples
    for name, make in INTERFERERS.items():
        yield name, samples + make(len(samples), random)
    yield "IQ imbalance of 3 dB and 20 degrees", unbalanced(samples, 3, 20)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--packets", type=int, default=300)
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103])
    parser.add_argument("--modulation", default="qpsk")
    args = parser.parse_args()
    shares = {}
    for waveform in LINKS:
        for seed in args.seeds:
            packets = random_packets(args.packets, 300, seed)
            clean = received(packets, waveform, args.modulation, seed)
            for name, samples in faults(clean, np.random.default_rng(seed)):
                delivered = good_payloads(fastfade.demodulate(samples, waveform))
                row = shares.setdefault(name, {}).setdefault(waveform, [])
                row.append(share_delivered(packets, delivered))
    print("| Fault |", " | ".join(LINKS), "|")
    for name, row in shares.items():
        print("|", name, "|", " | ".join(f"{np.mean(each):.1%}" for each in row.values()), "|")


if __name__ == "__main__":
    main()
