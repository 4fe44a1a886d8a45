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

import itertools
import math
import re
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase

from .. import _native
from .._arrays.packets import check_coding, usual_packet_bytes
from .._channel.profile import as_profile
from .._checks import MAX_ANTENNAS, number_within
from .._described.limits import MAX_FFT_LEN, MIN_FFT_LEN
from .._described.waveform import Waveform
from .._experiments import results
from .._experiments.described_link import DescribedLink
from .._experiments.executors import dask_executor, local_executor
from .._experiments.journal import Journal
from .._experiments.links import GridLink, Link, PacketLink, parse_method, waveform_numerology
from .._experiments.sweep import Point, StopRule, run_sweep
from .._experiments.transmission import REFERENCES
from ._modem import chosen_waveform

_MAX_POINTS = 10_000
_MAX_TRIAL_SAMPLES = 1 << 24
_GRID_DEFAULTS = {
    "fft_len": 128,
    "cp_len": 16,
    "pilot_spacing": 4,
    "pilot_cluster": 1,
    "symbols": 400,
    "warm_up": 100,
    "prior": "learned",
}
_PACKET_DEFAULTS = {
    "code": "convolutional",
    "code_rate": "1/2",
    "packet_bytes": None,
    "packets": 50,
}


def _values(text: str) -> list[float]:
    """A number, or FIRST:STEP:LAST."""
    try:
        numbers = [float(part) for part in text.split(":")]
        if len(numbers) == 1:
            return numbers
        first, step, last = numbers
        count = math.floor((last - first) / step + 1e-9) + 1
    except (ValueError, ArithmeticError):
        count = 0
    if not 1 <= count <= _MAX_POINTS:
        raise ArgumentTypeError(
            f"must be a number, or FIRST:STEP:LAST with 1 to {_MAX_POINTS} values, not {text!r}"
        )
    return [round(first + n * step, 12) for n in range(count)]


def add_arguments(parser: ArgumentParser) -> None:
    parser._negative_number_matcher = re.compile(r"-\.?\d")  # so that -5:5:20 is no option
    add = parser.add_argument_group(
        "what to sweep: lists of numbers or FIRST:STEP:LAST"
    ).add_argument
    add("--snr", nargs="+", type=_values, metavar="DB", help="default: 10:5:30")
    add("--doppler", nargs="+", type=_values, metavar="FDT", help="default: the profile's, or 0.3")
    add("--doppler-hz", nargs="+", type=_values, metavar="HZ", help="in place of --doppler")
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
    add("--profile", default="tu6", help="a channel profile or a CSV table (default: tu6)")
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
        add(_option(name), type=int, metavar="N", help=f"{text} (default: {_GRID_DEFAULTS[name]})")
    add(
        "--prior",
        choices=["learned", "true"],
        help="whether methods are given the channel's statistics (default: learned); "
        "NAME:prior=true sets it for one",
    )

    add = parser.add_argument_group("packets").add_argument
    add("--waveform", help="such as comb128 or 80211p, or a description file")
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


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def _flatten(lists: Sequence[Sequence[float]]) -> list[float]:
    return list(dict.fromkeys(itertools.chain(*lists)))


def _mode_settings(args: Namespace) -> dict[str, Any]:
    """The settings of a packet sweep or of an uncoded one, with their defaults."""
    given = {name: value for name, value in vars(args).items() if value is not None}
    own, other = (
        (_PACKET_DEFAULTS, _GRID_DEFAULTS) if args.waveform else (_GRID_DEFAULTS, _PACKET_DEFAULTS)
    )
    if strays := [_option(name) for name in other if name in given]:
        raise ValueError(
            f"{', '.join(strays)} {'must not have' if args.waveform else 'needs'} --waveform"
        )
    settings = {name: given.get(name, default) for name, default in own.items()}
    if args.waveform:
        rate, fft_len, cp_len = waveform_numerology(args.waveform)
        number_within("--packets", settings["packets"], 1, 1000)
        if settings["packet_bytes"] is None:
            settings["packet_bytes"] = usual_packet_bytes(args.waveform)
        settings |= {"waveform": args.waveform, "fft_len": fft_len, "cp_len": cp_len}
    else:
        rate = 2e6
        number_within("--fft-len", settings["fft_len"], MIN_FFT_LEN, MAX_FFT_LEN)
        number_within("--cp-len", settings["cp_len"], 0, settings["fft_len"])
        most = _MAX_TRIAL_SAMPLES // (settings["fft_len"] + settings["cp_len"])
        number_within("--warm-up", settings["warm_up"], 0, most - 1)
        number_within("--symbols", settings["symbols"], 1, most - settings["warm_up"])
    rate = number_within("--sample-rate", given.get("sample_rate", rate), 1e-3, 1e12)
    return settings | {"sample_rate": rate}


def _receivers(args: Namespace) -> list[tuple[str, int]]:
    """Each method, with each number of antennas."""
    for count in args.antennas:
        number_within("--antennas", count, 1, MAX_ANTENNAS)
    if number_within("--correlation", args.correlation, 0, 1) and max(args.antennas) == 1:
        raise ValueError("--correlation needs --antennas of 2 or more")
    baseline = "one-tap" if args.waveform else "lmmse-lpi"
    receivers = list(itertools.product(args.method or ["auto"], args.antennas))
    if not args.method and 1 in args.antennas:
        receivers.append((baseline, 1))
    return list(dict.fromkeys(receivers))


def _faults(args: Namespace) -> list[str]:
    """Each text, with each combination of the ranges in it."""
    if args.faults and not args.waveform:
        raise ValueError("--faults needs --waveform")
    texts: list[str] = []
    for text in args.faults or [""]:
        pieces = re.split(r"(?<==)([^,\s]*:[^,\s]*)", " ".join(text.split()))
        choices = [[piece] for piece in pieces]
        try:
            choices[1::2] = ([f"{each:.12g}" for each in _values(span)] for span in pieces[1::2])
        except ArgumentTypeError as error:
            raise ValueError(f"a value in --faults {error}") from None
        number_within("the number of points", math.prod(map(len, choices)), 1, _MAX_POINTS)
        texts += map("".join, itertools.product(*choices))
    return list(dict.fromkeys("" if text == "none" else text for text in texts))


def _links(args: Namespace) -> list[Link]:
    number_within("--seed", args.seed, 0, 2**63)
    shared = ("cfo_hz", "clock_offset_ppm", "seed", "modulation")
    settings = _mode_settings(args) | {name: getattr(args, name) for name in shared}
    if is_described := isinstance(args.waveform, Waveform):
        check_coding(args.waveform, args.modulation, settings["code"], settings["code_rate"])
        settings |= args.waveform._coding
    profile = as_profile(args.profile)
    if args.doppler and args.doppler_hz:
        raise ValueError("give --doppler or --doppler-hz, not both")
    symbol_len = settings["fft_len"] + settings["cp_len"]
    shifts_hz = _flatten(args.doppler_hz or [[profile.doppler_hz] if profile.doppler_hz else []])
    dopplers = [shift * symbol_len / settings["sample_rate"] for shift in shifts_hz]
    dopplers = _flatten(args.doppler or [dopplers or [0.3]])
    for doppler in dopplers:
        number_within("the Doppler shift times the symbol time", doppler, 0, symbol_len / 10)
    snrs = [
        number_within("--snr", snr, -100, 300) for snr in _flatten(args.snr or [_values("10:5:30")])
    ]
    axes: list[Sequence[Any]] = [_receivers(args), _faults(args), dopplers, snrs]
    count = math.prod(len(axis) for axis in axes)
    number_within("the number of points", count, 1, _MAX_POINTS)

    links: list[Link] = []
    for (method, antennas), faults, doppler, snr_db in itertools.product(*axes):
        fields: dict[str, Any] = settings | {"antennas": antennas, "faults": faults}
        if antennas > 1:
            fields["correlation"] = args.correlation
        if args.waveform:
            kind = DescribedLink if is_described else PacketLink
            links.append(kind(method, doppler, snr_db, profile, **fields))
            continue
        name, own = parse_method(method)
        fields["prior"] = "channel" if name in REFERENCES else own.get("prior", settings["prior"])
        if name not in REFERENCES and fields["prior"] not in ("learned", "true"):
            raise ValueError(f"prior must be learned or true, not {fields['prior']!r}")
        links.append(GridLink(method, doppler, snr_db, profile, **fields))
    for link in links:
        if link.snr_db == snrs[-1]:
            link.check()
    return links


def _stop_rule(args: Namespace) -> StopRule:
    most = int(number_within("--max-trials", args.max_trials, 1, 1e9))
    least = min(5, most) if args.min_trials is None else args.min_trials
    counts_packets = args.waveform and getattr(args.waveform, "crc", True)
    errors = (50 if counts_packets else 500) if args.errors is None else args.errors
    number_within("--min-trials", least, 1, most)
    number_within("--errors", errors, 1, 1e15)
    return StopRule(errors, least, most)


def _plot_path(args: Namespace) -> Path:
    path: Path = args.plot or args.output.with_suffix(".png")
    if path.resolve() == args.output.resolve():
        raise ValueError(f"--output and --plot must differ, but both are {path}")
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"--plot must be a picture, such as .png, .pdf or .svg, not {path}")
    return path


def _tell_of_resuming(points: Sequence[Point], path: Path) -> None:
    releases = sum((point.releases for point in points), Counter[str]())
    if releases:
        print(f"Resuming with {releases.total()} trials from {path}", file=sys.stderr)
    del releases[_native.version]
    if releases:
        print(
            f"{releases.total()} of them measured release {' and '.join(sorted(releases))}: to "
            f"measure {_native.version} alone, choose another --output",
            file=sys.stderr,
        )


def run(args: Namespace) -> int:
    args.waveform = args.waveform and chosen_waveform(args.waveform)
    links, rule, plot_path = _links(args), _stop_rule(args), _plot_path(args)
    results.check_replaceable(args.output)
    for path in (args.output, plot_path):
        path.parent.mkdir(parents=True, exist_ok=True)
    journal_path = Path(f"{args.output}.trials")
    journal = Journal(journal_path, links)
    points = [Point(link, rule, journal) for link in links]
    _tell_of_resuming(points, journal_path)

    pool = dask_executor(args.scheduler) if args.scheduler else local_executor(args.jobs)
    try:
        with pool as (executor, workers):
            run_sweep(points, journal, executor, workers)
    except KeyboardInterrupt:
        raise KeyboardInterrupt("the same command resumes") from None
    finally:
        if rows := [results.summarise(point, args.profile) for point in points if point.counted]:
            results.write_csv(args.output, rows)
            results.plot(plot_path, rows)
            print(f"Wrote {args.output} and {plot_path}", file=sys.stderr)
            print(results.format_table(rows))
    return 0
