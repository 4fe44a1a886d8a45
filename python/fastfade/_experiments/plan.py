# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep, from what its user asked for to its table, for the command and for Python alike."""

import itertools
import math
import os
import re
import sys
import warnings
from argparse import ArgumentTypeError, Namespace
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase

from .. import _native
from .._arrays.packets import as_waveform, check_coding, usual_packet_bytes, waveform_info
from .._channel import ChannelProfile
from .._channel.profile import as_profile
from .._channel.replay import own_doppler_hz
from .._checks import MAX_ANTENNAS, number_within
from .._described.limits import MAX_FFT_LEN, MIN_FFT_LEN
from .._described.waveform import Waveform
from .._sounding.sounding import Sounding
from .._standards import Standard
from . import results
from .described_link import DescribedLink
from .executors import dask_executor
from .journal import Journal
from .links import GridLink, Link, PacketLink, StandardLink, parse_method, waveform_numerology
from .released_keys import RELEASE
from .staged_link import OwnStages, StagedLink
from .sweep import Point, StopRule, run_sweep
from .transmission import REFERENCES

#: A replay extrapolates a sounding to a signal that is up to so much wider.
_MOST_WIDENING = 1.1
_MAX_POINTS = 10_000
_MAX_TRIAL_SAMPLES = 1 << 24
GRID_DEFAULTS = {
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


def values_of(text: str) -> list[float]:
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


def option(name: str) -> str:
    return "--" + name.replace("_", "-")


def _flatten(lists: Sequence[Sequence[float]]) -> list[float]:
    return list(dict.fromkeys(itertools.chain(*lists)))


def _mode_settings(args: Namespace, sounded_hz: float) -> dict[str, Any]:
    """The settings of a packet sweep or of an uncoded one, with their defaults."""
    given = {name: value for name, value in vars(args).items() if value is not None}
    own, other = (
        (_PACKET_DEFAULTS, GRID_DEFAULTS) if args.waveform else (GRID_DEFAULTS, _PACKET_DEFAULTS)
    )
    if strays := [option(name) for name in other if name in given]:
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
        rate = min(2e6, sounded_hz)  # since the grid uses every carrier
        number_within("--fft-len", settings["fft_len"], MIN_FFT_LEN, MAX_FFT_LEN)
        number_within("--cp-len", settings["cp_len"], 0, settings["fft_len"])
        most = _MAX_TRIAL_SAMPLES // (settings["fft_len"] + settings["cp_len"])
        number_within("--warm-up", settings["warm_up"], 0, most - 1)
        number_within("--symbols", settings["symbols"], 1, most - settings["warm_up"])
    rate = number_within("--sample-rate", given.get("sample_rate", rate), 1e-3, 1e12)
    width_hz = rate * (waveform_info(args.waveform).occupied_bandwidth if args.waveform else 1)
    if width_hz > _MOST_WIDENING * sounded_hz:
        warnings.warn(
            f"the signal is {width_hz:.3g} Hz wide, and the sounding only {sounded_hz:.3g} Hz: "
            "beyond that, the replay fades out",
            stacklevel=1,
        )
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
            choices[1::2] = ([f"{each:.12g}" for each in values_of(span)] for span in pieces[1::2])
        except ArgumentTypeError as error:
            raise ValueError(f"a value in --faults {error}") from None
        number_within("the number of points", math.prod(map(len, choices)), 1, _MAX_POINTS)
        texts += map("".join, itertools.product(*choices))
    return list(dict.fromkeys("" if text == "none" else text for text in texts))


def _links(args: Namespace, own: OwnStages) -> list[Link]:
    number_within("--seed", args.seed, 0, 2**63)
    shared = ("cfo_hz", "clock_offset_ppm", "seed", "modulation")
    profile = as_profile(args.profile)
    if isinstance(profile, Sounding):
        own_hz, sounded_hz = own_doppler_hz(profile), profile._band.width_hz
    else:
        own_hz, sounded_hz = profile.doppler_hz, math.inf
    if is_standard := isinstance(args.waveform, Standard):
        coding = {name: getattr(args, name) for name in ("modulation", "code", "code_rate")}
        args.waveform = as_waveform(args.waveform._looped_back(), **coding)
    settings = _mode_settings(args, sounded_hz) | {name: getattr(args, name) for name in shared}
    if is_described := isinstance(args.waveform, Waveform):
        check_coding(args.waveform, args.modulation, settings["code"], settings["code_rate"])
        settings |= args.waveform._coding
    if is_standard:
        settings |= args.waveform._coding
    if args.doppler and args.doppler_hz:
        raise ValueError("give --doppler or --doppler-hz, not both")
    symbol_len = settings["fft_len"] + settings["cp_len"]
    shifts_hz = _flatten(args.doppler_hz or [[own_hz] if own_hz else []])
    dopplers = [shift * symbol_len / settings["sample_rate"] for shift in shifts_hz]
    dopplers = _flatten(args.doppler or [dopplers or [0.3]])
    for doppler in dopplers:
        number_within("the Doppler shift times the symbol time", doppler, 0, symbol_len / 10)
    snrs = [
        number_within("--snr", snr, -100, 300)
        for snr in _flatten(args.snr or [values_of("10:5:30")])
    ]
    axes: list[Sequence[Any]] = [_receivers(args), _faults(args), dopplers, snrs]
    count = math.prod(len(axis) for axis in axes)
    number_within("the number of points", count, 1, _MAX_POINTS)

    links: list[Link] = []
    for (method, antennas), faults, doppler, snr_db in itertools.product(*axes):
        fields: dict[str, Any] = settings | {"antennas": antennas, "faults": faults}
        if antennas > 1:
            fields["correlation"] = args.correlation
        stages = own.pair(method.partition(":")[0])
        if args.waveform and stages:
            raise ValueError(f"{method} is made of stages, which work on a grid: drop --waveform")
        if args.waveform:
            kind = DescribedLink if is_described else StandardLink if is_standard else PacketLink
            links.append(kind(method, doppler, snr_db, profile, **fields))
            continue
        name, given = parse_method(method)
        fields["prior"] = "channel" if name in REFERENCES else given.get("prior", settings["prior"])
        if name not in REFERENCES and fields["prior"] not in ("learned", "true"):
            raise ValueError(f"prior must be learned or true, not {fields['prior']!r}")
        if stages and given.keys() - {"prior"}:
            raise ValueError(f"{name} takes no setting but prior, not {method!r}")
        if stages:
            links.append(StagedLink(method, doppler, snr_db, profile, **fields, stages=stages))
        else:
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


def _plot_path(args: Namespace) -> Path | None:
    path: Path | None = args.plot or (args.output and args.output.with_suffix(".png"))
    if path is None:
        return None
    if args.output and path.resolve() == args.output.resolve():
        raise ValueError(f"--output and --plot must differ, but both are {path}")
    if path.suffix[1:].lower() not in FigureCanvasBase.get_supported_filetypes():
        raise ValueError(f"--plot must be a picture, such as .png, .pdf or .svg, not {path}")
    return path


def _tell_of_resuming(points: Sequence[Point], path: Path | None) -> None:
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
    profile = points[0].link.profile
    if releases[RELEASE] and isinstance(profile, ChannelProfile) and profile._railway:
        print(f"The trains of release {RELEASE} never reached a mast", file=sys.stderr)


class Plan:
    """Bad settings are refused before anything is written.

    Args:
        args: The command's flags. Without an `output`, nothing is stored.
    """

    def __init__(self, args: Namespace, own: OwnStages) -> None:
        self._args = args
        self._rule, self.plot_path = _stop_rule(args), _plot_path(args)
        self.links = _links(args, own)
        self.rows: list[results.Row] = []
        if args.output:
            results.check_replaceable(args.output)

    def run(self, local: Callable[[], AbstractContextManager[tuple[Executor, int]]]) -> None:
        """`rows` and the files have all that was finished, however it ends."""
        args = self._args
        for path in filter(None, (args.output, self.plot_path)):
            path.parent.mkdir(parents=True, exist_ok=True)
        journal_path = args.output and Path(f"{args.output}.trials")
        journal = Journal(journal_path, self.links)
        points = [Point(link, self._rule, journal) for link in self.links]
        _tell_of_resuming(points, journal_path)
        is_named = isinstance(args.profile, str | os.PathLike)
        name = os.fspath(args.profile) if is_named else repr(args.profile).strip("<>")
        try:
            with dask_executor(args.scheduler) if args.scheduler else local() as (executor, jobs):
                run_sweep(points, journal, executor, jobs)
        finally:
            self.rows = [results.summarise(point, name) for point in points if point.counted]
            if self.rows and args.output:
                results.write_csv(args.output, self.rows)
            if self.rows and self.plot_path:
                results.plot(self.plot_path, self.rows)
