# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweep error rates and MSE over SNR, Doppler, method and antennas.

Without --waveform, uncoded bits are sent on a grid that uses every carrier, with perfect timing.
With it, packets go through the whole transmitter and receiver. A description with no CRC has its
bits counted instead.

Finished trials are kept beside the output. The same command resumes after an interrupt, and a
larger sweep reuses them.

examples:
  fastfade simulate --method auto kalman-qr true-qr --snr 5:5:30 --doppler 0.3
  fastfade simulate --method kalman-qr:iterations=1 kalman-qr:iterations=10 --prior true
  fastfade simulate --waveform comb128 --method auto one-tap --snr 20 --doppler 0.01 0.1 0.3
  fastfade simulate --waveform 80211p --snr 0:2:10 --doppler-hz 1000 --antennas 1 2 4
  fastfade simulate --waveform comb128 --method auto --faults none tone:db=0:10:30 impulses
"""

import re
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._experiments import results
from .._experiments.executors import local_executor
from .._experiments.plan import GRID_DEFAULTS, Plan, option, values_of
from .._experiments.staged_link import OwnStages
from .._experiments.transmission import REFERENCES
from .._standards import STANDARDS
from ._modem import chosen_waveform, positive_hertz


def add_arguments(parser: ArgumentParser) -> None:
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # so that -5:5:20 is no option
    add = parser.add_argument_group(
        "what to sweep: lists of numbers or FIRST:STEP:LAST"
    ).add_argument
    add("--snr", nargs="+", type=values_of, metavar="DB", help="default: 10:5:30")
    add(
        "--doppler", nargs="+", type=values_of, metavar="FDT", help="default: the profile's, or 0.3"
    )
    add("--doppler-hz", nargs="+", type=values_of, metavar="HZ", help="in place of --doppler")
    add("--antennas", nargs="+", type=int, default=[1], metavar="N", help="up to 4 (default: 1)")
    add(
        "--faults",
        nargs="+",
        metavar="KIND[:KEY=VALUE,...]",
        help="needs --waveform: tone, noise, impulses, gain-steps, iq or none, or several of them "
        "in quotes. A value may be a range, as in tone:db=0:10:30",
    )
    add(
        "--method",
        nargs="+",
        metavar="NAME[:KEY=VALUE,...]",
        help="default: auto, and for one antenna lmmse-lpi, or with --waveform one-tap. "
        f"{', '.join(REFERENCES)} are given the true channel",
    )

    add = parser.add_argument_group("channel and signal").add_argument
    add("--profile", default="tu6", help="a profile, a CSV table or a sounding (default: tu6)")
    add("--sample-rate", type=float, metavar="HZ", help="default: 2e6, or the waveform's")
    add("--correlation", type=float, default=0.0, help="of neighbouring antennas, from 0 to 1")
    add("--cfo-hz", type=float, default=0.0, metavar="HZ", help="carrier offset")
    add("--clock-offset-ppm", type=float, default=0.0, metavar="PPM", help="needs --waveform")
    add("--modulation", default="qpsk", help="bpsk, qpsk (default), 16qam, 64qam or 256qam")

    add = parser.add_argument_group("uncoded bits").add_argument
    for name, text in {
        "fft_len": "carriers",
        "cp_len": "samples of prefix",
        "pilot_spacing": "carriers from one pilot cluster to the next",
        "pilot_cluster": "pilots side by side",
        "symbols": "symbols counted in a trial",
        "warm_up": "symbols before those",
    }.items():
        add(option(name), type=int, metavar="N", help=f"{text} (default: {GRID_DEFAULTS[name]})")
    add(
        "--prior",
        choices=["learned", "true"],
        help="whether methods are given the channel's statistics (default: learned); "
        "NAME:prior=true sets it for one",
    )

    add = parser.add_argument_group("packets").add_argument
    add("--waveform", help="such as comb128 or 80211p, or a description file")
    add("--bandwidth", type=positive_hertz, metavar="HZ", help="of lte: 1.4M (default) to 20M")
    add("--code", type=str.lower, help="convolutional (default), or for comb ldpc")
    add("--code-rate", help="1/2 (default), 2/3, 3/4, or with ldpc 5/6")
    add(
        "--packet-bytes",
        type=int,
        metavar="N",
        help="default: 200, or all that a described frame holds",
    )
    add("--packets", type=int, metavar="N", help="in a trial (default: 50)")

    add = parser.add_argument_group("running").add_argument
    add("--errors", type=int, metavar="N", help="stop a point here (default: 500 bits, 50 packets)")
    add("--min-trials", type=int, metavar="N", help="channel draws a point (default: 5)")
    add("--max-trials", type=int, default=40, metavar="N", help="default: 40")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--jobs", type=int, metavar="N", help="processes (default: one per core)")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster of this scheduler")
    add("--output", type=Path, default=Path("sweep.csv"), metavar="CSV", help="default: sweep.csv")
    add("--plot", type=Path, metavar="FILE", help="default: the output's name with .png")


def run(args: Namespace) -> int:
    if args.bandwidth and (args.waveform or "").lower() not in STANDARDS:
        raise ValueError("--bandwidth needs --waveform lte: for the others, give --sample-rate")
    args.waveform = args.waveform and chosen_waveform(args.waveform, bandwidth=args.bandwidth)
    plan = Plan(args, OwnStages({}, {}))
    try:
        plan.run(lambda: local_executor(args.jobs))
    except KeyboardInterrupt:
        raise KeyboardInterrupt("the same command resumes") from None
    finally:
        if plan.rows:
            print(f"Wrote {args.output} and {plan.plot_path}", file=sys.stderr)
            print(results.format_table(plan.rows))
    return 0
