# SPDX-License-Identifier: GPL-3.0-or-later
"""DVB-T at 8k, 16-QAM, rate 2/3 and guard 1/8 over tu6, beside gr-dtv's receiver."""

import argparse
import csv
import math
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
from gnuradio import blocks, fastfade, gr
from gnuradio.fastfade._bench import dvbt

RECEIVERS = {
    "fastfade": fastfade.dvbt_receiver,
    "fastfade, ICI cancellation off": lambda: fastfade.dvbt_receiver(method="one-tap"),
    "gr-dtv": dvbt.stock_receiver,
}
TWO_ANTENNAS = "fastfade, two antennas"
#: The curves of the plot, and the least Doppler that is tried for each.
LOWEST_HZ = {TWO_ANTENNAS: 120} | dict(zip(RECEIVERS, (90, 25, 12), strict=True))
SEEDS = (101, 102, 103)
SUPERFRAME = 272  # symbols; gr-dtv drops the first
TAIL_PACKETS = 200  # not counted: gr-dtv leaves them in its buffers
ENOUGH = 0.9

signal = cache(dvbt.make_signal)


def faded(samples, doppler_hz, snr_db, seed, profile="tu6", antennas=1):
    return fastfade.FadingChannel(
        profile,
        dvbt.SAMPLE_RATE,
        doppler_hz=doppler_hz,
        snr_db=snr_db,
        seed=seed,
        antennas=antennas,
    ).process(samples)


def receive(block, samples):
    """The transport stream, and the flowgraph's samples per CPU-second."""
    with tempfile.NamedTemporaryFile() as recording, dvbt.quiet():
        samples.tofile(recording.name)
        flowgraph, sink = gr.top_block(), blocks.vector_sink_b()
        source = blocks.file_source(gr.sizeof_gr_complex, recording.name)
        flowgraph.connect(source, block, sink)
        start = time.process_time()
        flowgraph.run()
        seconds = time.process_time() - start
    return bytes(sink.data()), len(samples) / seconds


def stream_of(name, samples):
    return receive(RECEIVERS[name](), samples)[0]


def score(name, samples, sent):
    """Good packets, their share of those from the first good one on, and wrong packets."""
    if name == TWO_ANTENNAS:
        stream = b"".join(frame.payload for frame in fastfade.demodulate(samples, "dvbt"))
    else:  # in a process of its own: gr-dtv corrupts the heap on some signals that it cannot lock
        with ProcessPoolExecutor(1) as pool:
            job = pool.submit(stream_of, name, samples)
        if name == "gr-dtv" and job.exception():
            print(f"gr-dtv failed, and counts as silent: {job.exception()}", file=sys.stderr)
            return 0, 0.0, 0
        stream = job.result()
    numbers = dvbt.good_numbers(stream, sent)
    wrong = len(stream) // dvbt.PACKET_BYTES - len(numbers)
    end = len(sent) - TAIL_PACKETS
    numbers = np.unique(numbers[numbers < end])
    return len(numbers), len(numbers) / (end - numbers[0]) if len(numbers) else 0.0, wrong


def delivery(args):
    """Packets delivered at 25 dB: a cell has the three draws' shares, and then the totals."""
    samples, sent = signal(3 * SUPERFRAME)
    print("| Doppler (Hz) | " + " | ".join(RECEIVERS) + " |\n" + "| --- " * 4 + "|")
    for doppler_hz in args.doppler:
        draws = [faded(samples, doppler_hz, 25, seed) for seed in SEEDS]
        cells = []
        for name in RECEIVERS:
            good, shares, wrong = zip(*(score(name, draw, sent) for draw in draws), strict=True)
            listed = ", ".join(f"{100 * share:.1f}" for share in shares)
            cells.append(f"{listed}% ({sum(good)} good, {sum(wrong)} wrong)")
        print(f"| {doppler_hz:g} | " + " | ".join(cells) + " |", flush=True)


def comb128_signal(dvbt_doppler_hz):
    """The same coding, SNR and fdT at FFT 128, where tu6 fills most of the prefix."""
    payloads = list(np.random.default_rng(0).integers(0, 256, (1000, 500), np.uint8))
    samples = fastfade.modulate(payloads, "comb128", modulation="16qam", code_rate="2/3")
    doppler_hz = dvbt_doppler_hz * dvbt.USUAL_MODE.symbol_len / dvbt.SAMPLE_RATE * 2e6 / 144
    channel = fastfade.FadingChannel("tu6", 2e6, doppler_hz=doppler_hz, snr_db=25, seed=SEEDS[0])
    return channel.process(samples / samples.std())


def speed(_args):
    """Million samples per CPU-second, as medians of five runs."""
    samples, _ = signal(4 * SUPERFRAME)
    tu6 = fastfade.ChannelProfile.named("tu6")
    two_transmitters = fastfade.ChannelProfile(
        [*tu6.delays_s, *(tu6.delays_s + 105e-6)], np.tile(10 * np.log10(tu6.powers), 2)
    )
    noise = np.random.default_rng(0).normal(size=2 * len(samples)).astype("f").view("F")
    ours = fastfade.dvbt_receiver
    cases = {
        "gr-dtv, clean": (dvbt.stock_receiver, samples),
        "clean": (ours, samples),
        **{f"{hz} Hz": (ours, faded(samples, hz, 25, SEEDS[0])) for hz in (100, 200, 300)},
        "200 Hz, echo at 105 us": (ours, faded(samples, 200, 25, SEEDS[0], two_transmitters)),
        "noise only": (ours, noise),
        "comb128 at the fdT of 200 Hz": (fastfade.packet_receiver, comb128_signal(200)),
    }
    runs = [
        {label: receive(make(), received)[1] for label, (make, received) in cases.items()}
        for _ in range(5)
    ]
    medians = {label: statistics.median(run[label] for run in runs) for label in cases}
    print("| Signal | MS/s | Times gr-dtv's |\n| --- | --- | --- |")
    for label, median in medians.items():
        print(f"| {label} | {median / 1e6:.1f} | {median / medians['gr-dtv, clean']:.2f} |")


def delivers_enough(name, doppler_hz, snr_db):
    """In the median draw, since gr-dtv now and then fails to lock at all. A late lock is a loss."""
    skipped = SUPERFRAME if name == "gr-dtv" else 0
    samples, sent = signal(skipped + 200)
    due = len(sent) - TAIL_PACKETS - skipped * dvbt.USUAL_MODE.packets_per_symbol
    antennas, verdicts = 2 if name == TWO_ANTENNAS else 1, []
    while max(verdicts.count(True), verdicts.count(False)) < 2:
        received = faded(samples, doppler_hz, snr_db, SEEDS[len(verdicts)], antennas=antennas)
        verdicts.append(score(name, received, sent)[0] >= ENOUGH * due)
    return verdicts[-1]


def limit(args):
    """The highest Doppler at which 90% of the packets come, within 8%, as rows of a CSV file."""
    for snr_db in args.snr:
        for name in args.curve:
            lowest = LOWEST_HZ[name]
            low, high = lowest, 10 * lowest
            while high > 1.08 * low:
                middle = (low * high) ** 0.5
                if delivers_enough(name, middle, snr_db):
                    low = middle
                else:
                    high = middle
            print(f'"{name}",{snr_db:g},{low if low > lowest else math.nan:.0f}', flush=True)


def plot(args):
    """Draws the rows that `limit` printed."""
    rows = list(csv.reader(args.rows))
    figure, axes = plt.subplots(figsize=(7, 4.2), layout="constrained")
    for name, marker in zip(LOWEST_HZ, "Dos^", strict=True):
        points = sorted((float(snr), float(hz)) for each, snr, hz in rows if each == name)
        axes.plot(*zip(*points, strict=True), marker=marker, label=name, clip_on=False)
    axes.set(
        xlabel="SNR at each antenna (dB)",
        ylabel="Highest Doppler for 90% of the packets (Hz)",
        ylim=0,
    )
    axes.set_title("DVB-T 8k, 16-QAM, rate 2/3, guard 1/8, simulated tu6")
    kmh_per_hz = 3.6 * 299_792_458 / 800e6
    speeds = axes.secondary_yaxis(
        "right", functions=(lambda x: x * kmh_per_hz, lambda x: x / kmh_per_hz)
    )
    speeds.set_ylabel("Speed at 800 MHz (km/h)")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(args.picture, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)

    def add(function):
        command = commands.add_parser(function.__name__, help=function.__doc__.replace("%", "%%"))
        command.set_defaults(run=function)
        return command

    add(delivery).add_argument(
        "--doppler", type=float, nargs="+", default=[2, 10, 60, 100, 200, 300, 400]
    )
    add(speed)
    command = add(limit)
    command.add_argument("--snr", type=float, nargs="+", default=[12, 16, 20, 30])
    command.add_argument("--curve", nargs="+", choices=LOWEST_HZ, default=LOWEST_HZ)
    command = add(plot)
    command.add_argument("rows", type=argparse.FileType())
    command.add_argument("picture")
    args = parser.parse_args()
    args.run(args)


if __name__ == "__main__":
    main()
