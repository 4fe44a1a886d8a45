# SPDX-License-Identifier: GPL-3.0-or-later
"""Described signals whose carrier moves or whose time is scaled, and DVB-T with a late echo."""

import argparse

import numpy as np
from gnuradio import fastfade
from gnuradio.fastfade._bench import dvbt
from reference import transmitters

UNFINISHED = 12  # packets that the outer interleaver still holds when a signal ends


def dvbt_share(fault, seed):
    samples, sent = dvbt.make_signal(200, dvbt.USUAL_MODE, seed=seed)
    if fault == "drift":
        samples = samples * np.exp(
            1j * np.pi * 20e3 * (np.arange(len(samples)) / dvbt.SAMPLE_RATE) ** 2
        )
    else:
        samples = (samples + 0.5 * 1j**seed * np.roll(samples, round(1.05 * 1024))) / 1.25**0.5
    samples = fastfade.FadingChannel("awgn", dvbt.SAMPLE_RATE, snr_db=25, seed=seed).process(
        samples
    )
    stream = b"".join(frame.payload for frame in fastfade.demodulate(samples, "dvbt"))
    return min(1, len(dvbt.good_numbers(stream, sent)) / (len(sent) - UNFINISHED))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[501, 502, 503, 504])
    seeds = parser.parse_args().seeds

    def show(name, measure, *arguments):
        print(f"{name:44}", *(f"{measure(*arguments, seed):.4f}" for seed in seeds), flush=True)

    for change in ("step", "drift"):
        show(
            f"Frames under a carrier's {change}", transmitters.share_under_a_moving_carrier, change
        )
    for guard in ("prefix", "zeros"):
        for ppm in (0, 1000, 4000):
            show(
                f"Symbol errors at {ppm} ppm, {guard}",
                transmitters.errors_in_scaled_time,
                ppm,
                guard,
            )
    for fault in ("late echo", "drift"):
        show(f"DVB-T packets with a {fault}", dvbt_share, fault)


if __name__ == "__main__":
    main()
