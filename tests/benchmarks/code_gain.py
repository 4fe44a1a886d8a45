# SPDX-License-Identifier: GPL-3.0-or-later
"""LDPC against the convolutional code, on comb128 at rate 1/2, to a receiver that is told nothing.

gain:  the SNR at which 90% of the packets arrive, and the speed 3 dB above LDPC's.
floor: the packets that are lost in noise, well above that SNR.
plot:  packet error rate against SNR, for each number of antennas.
"""

import argparse
import dataclasses
import itertools
import time
from pathlib import Path

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade._experiments.intervals import error_rate
from gnuradio.fastfade._experiments.plots import SNR_LABEL, Curve, Panel, save_panels
from reference.packet_link import doppler_hz, good_payloads, random_packets, through_channel

CODES = {"convolutional": "Convolutional", "ldpc": "LDPC"}
DRAW_PACKETS = 50
LEAST_DRAWS = 4  # fewer do not show their scatter
STEP_DB = 0.5


@dataclasses.dataclass(frozen=True)
class Link:
    modulation: str
    size: int
    fdt: float | None  # on tu6; None is noise alone
    code: str = "ldpc"
    antennas: int = 1

    def __str__(self):
        channel = "noise" if self.fdt is None else f"tu6, fdT {self.fdt}"
        return f"{self.modulation}, {self.size:,} bytes, {channel}"

    def draw(self, snr_db, seed):
        """The packets that are lost, and the receiver's samples per CPU-second."""
        packets = random_packets(DRAW_PACKETS, self.size, seed)
        sent = fastfade.modulate(packets, modulation=self.modulation, code=self.code, gap=200)
        channel = dict(profile="awgn", cfo_hz=20e3, clock_offset_ppm=40)
        if self.fdt is not None:
            channel |= dict(profile="tu6", doppler_hz=doppler_hz("comb128", self.fdt))
        received = through_channel(
            sent, "comb128", snr_db=snr_db, seed=seed, antennas=self.antennas, **channel
        )
        start = time.process_time()
        frames = fastfade.demodulate(received)
        speed = len(sent) / (time.process_time() - start)
        delivered = set(good_payloads(frames))
        assert delivered <= set(packets), "a wrong packet"
        return len(packets) - len(delivered), speed

    def error_rate(self, snr_db, seeds, enough_errors=np.inf):
        lost = []
        for seed in seeds:
            lost.append(self.draw(snr_db, seed)[0])
            if len(lost) >= LEAST_DRAWS and sum(lost) >= enough_errors:
                break
        return error_rate(lost, DRAW_PACKETS)


def thresholds_db(link, snr_db, seeds):
    """The SNR for 90%: first of all the draws, and then of resamplings of them, for its scatter.

    It steps from `snr_db` until the error rate crosses 10%, and interpolates its logarithm.
    """
    picks = np.random.default_rng(0).integers(len(seeds), size=(1000, len(seeds)))
    picks[0] = np.arange(len(seeds))

    def excess(snr_db):
        lost = np.array([link.draw(snr_db, seed)[0] for seed in seeds])[picks].sum(axis=1)
        return np.log(np.maximum(lost, 0.5) / (0.1 * DRAW_PACKETS * len(seeds)))

    last = excess(snr_db)
    step = np.copysign(STEP_DB if link.fdt is None else 2 * STEP_DB, last[0])
    while (following := excess(snr_db + step))[0] * step > 0:
        snr_db, last = snr_db + step, following
    return snr_db + step * last / np.where(last == following, np.inf, last - following)


def gain(args):
    print("| Packets | Convolutional, dB | LDPC, dB | Gain | MS/s 3 dB above LDPC's | ", end="")
    print("Convolutional there | Convolutional 3 dB above its own |\n" + "| --- " * 7 + "|")
    seeds = range(args.seed, args.seed + (args.packets or 500) // DRAW_PACKETS)
    for new, guesses_db in [
        (Link("qpsk", 1000, None), (3, 0.25)),
        (Link("qpsk", 1000, 0.3), (6, 3.5)),
        (Link("16qam", 1000, 0.3), (11, 8.5)),
        (Link("qpsk", 200, 0.3), (5.5, 3.5)),
    ]:
        old = dataclasses.replace(new, code="convolutional")
        olds_db, news_db = map(thresholds_db, (old, new), guesses_db, (seeds, seeds))
        old_db, new_db = olds_db[0], news_db[0]
        margin_db = np.ptp(np.percentile(olds_db - news_db, [2.5, 97.5])) / 2
        runs = [(new, new_db), (old, new_db), (old, old_db)]
        speeds = [[link.draw(snr_db + 3, seed)[1] for link, snr_db in runs] for seed in seeds[:4]]
        means = " | ".join(f"{1e-6 / each:.1f}" for each in np.mean(np.reciprocal(speeds), axis=0))
        gain_db = f"{old_db - new_db:.1f} ± {margin_db:.1f}"
        print(f"| {new} | {old_db:.1f} | {new_db:.1f} | {gain_db} | {means} |", flush=True)


def floor(args):
    link = Link("qpsk", 1000, None)
    seeds = range(args.seed, args.seed + (args.packets or 30_000) // DRAW_PACKETS)
    lost = sum(link.draw(args.snr, seed)[0] for seed in seeds)
    print(f"{link}, {args.snr} dB: {lost} of {len(seeds) * DRAW_PACKETS} lost, and none wrong")


def curve(link, seeds):
    """Upwards from where most packets are lost, to where hardly any is."""
    snr_db = {"convolutional": 4, "ldpc": 2.5}[link.code] - 4 * np.log2(link.antennas)
    points = []
    while not points or (points[-1][1] > 0.003 and len(points) < 20):
        points.append((snr_db, *link.error_rate(snr_db, seeds, enough_errors=40)))
        print(link.code, link.antennas, *(f"{each:.3g}" for each in points[-1]), flush=True)
        snr_db += STEP_DB if points[-1][1] > 0.03 else 2 * STEP_DB
    x, y, low, high = zip(*points, strict=True)
    antennas = f"{link.antennas} antenna{'s' * (link.antennas > 1)}"
    return Curve(f"{CODES[link.code]}, {antennas}", x, y, (low, high))


def plot(args):
    seeds = range(args.seed, args.seed + (args.packets or 1000) // DRAW_PACKETS)
    curves = [
        curve(Link("qpsk", 500, 0.3, code, antennas), seeds)
        for antennas, code in itertools.product(args.antennas, CODES)
    ]
    panel = Panel("", f"{SNR_LABEL} at each antenna", "Packet error rate", curves)
    title = "comb128, QPSK 1/2, 500 bytes, through a simulated tu6 channel at fdT 0.3"
    save_panels(args.output, title, [panel])


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("job", choices=["gain", "floor", "plot"])
    parser.add_argument("--seed", type=int, default=1000)
    parser.add_argument("--packets", type=int, help="at each SNR")
    parser.add_argument("--snr", type=float, default=2.9, help="for floor")
    parser.add_argument("--antennas", type=int, nargs="+", default=[1, 2], help="for plot")
    parser.add_argument("--output", type=Path, default="docs/images/packet-error-rate.png")
    args = parser.parse_args()
    {"gain": gain, "floor": floor, "plot": plot}[args.job](args)


if __name__ == "__main__":
    main()
