# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets delivered byte for byte by the coded waveforms, told nothing: three channel draws of 150.

The one-tap column has the same tracker, with the ICI left as noise."""

import argparse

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
from reference.radio_faults import through_a_real_radio

OFFSETS = dict(cfo_hz=20e3, clock_offset_ppm=40)
ROADS = ("rural-los", "urban-approaching", "crossing-nlos", "highway-los", "highway-nlos")


def simulated(waveform, profile, snr_db, **channel):
    return lambda sent, seed: through_channel(sent, waveform, profile, snr_db, seed, **channel)


def poor_radio(sent, seed):
    return through_a_real_radio(sent, 500e3, seed)


def delivered(packets, samples, waveform="comb128", method="auto"):
    frames = fastfade.demodulate(samples, waveform, method=method)
    return share_delivered(packets, good_payloads(frames))


def cases():
    """Each is a waveform, modulation, packet size, the channel's name, and the channel."""
    comb = [("comb128", "qpsk", 20, fdt) for fdt in (0.001, 0.01, 0.1, 0.3, 0.5, 0.8)]
    comb += [("comb128", "16qam", 25, fdt) for fdt in (0.001, 0.1, 0.3, 0.5)]
    comb += [("comb128", "64qam", 30, 0.3), ("comb512", "qpsk", 20, 0.3)]
    comb += [("comb2048", "qpsk", 20, 0.3), ("comb2048", "16qam", 25, 0.3)]
    for waveform, modulation, snr_db, fdt in comb:
        channel = simulated(
            waveform, "tu6", snr_db, doppler_hz=doppler_hz(waveform, fdt), **OFFSETS
        )
        yield waveform, modulation, 200, f"tu6, {snr_db} dB, fdT {fdt}", channel
    for modulation, shifts in (("qpsk", (2000, 4000, 8000)), ("16qam", (1000, 2000, 4000))):
        for shift in shifts:
            channel = simulated("80211p", FOUR_PATHS, 25, doppler_hz=shift)
            yield "80211p", modulation, 500, f"four paths, 25 dB, {shift} Hz", channel
    for profile in (f"v2v-{road}{kind}" for road in ROADS for kind in ("", "-enhanced")):
        yield "80211p", "qpsk", 1000, f"{profile}, 20 dB", simulated("80211p", profile, 20)
    for modulation in ("qpsk", "16qam"):
        yield "80211a", modulation, 500, "a poor radio", poor_radio


def single_frames(first_seed, count=300):
    """Each frame meets a new receiver and a new channel."""
    channel = simulated("comb128", "tu6", 20, doppler_hz=doppler_hz("comb128", 0.3), **OFFSETS)
    packets = enumerate(random_packets(count, 200, first_seed), first_seed)
    return np.mean(
        [delivered([each], channel(fastfade.modulate(each), seed)) for seed, each in packets]
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000)
    first_seed = parser.parse_args().seed
    print("| Waveform | Cells | Bytes | Channel | Delivered | One tap |")
    print("| --- " * 6 + "|")
    for waveform, modulation, size, name, channel in cases():
        packets = random_packets(150, size, first_seed)
        sent = fastfade.modulate(packets, waveform, modulation=modulation, gap=200)
        draws = [channel(sent, seed) for seed in range(first_seed, first_seed + 3)]
        shares = (
            np.mean([delivered(packets, draw, waveform, method) for draw in draws])
            for method in ("auto", "one-tap")
        )
        columns = " | ".join(f"{share:.1%}" for share in shares)
        print(f"| {waveform} | {modulation} | {size} | {name} | {columns} |", flush=True)
    print(f"\nSingle frames with no history: {single_frames(first_seed):.1%}")


if __name__ == "__main__":
    main()
