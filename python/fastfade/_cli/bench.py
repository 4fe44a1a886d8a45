# SPDX-License-Identifier: GPL-3.0-or-later
"""Time the receivers, and their peers, on this machine.

Each row is a whole flowgraph, from a file of simulated frames to the payload, and shows what it
delivers beside its speed. That is in samples per CPU-second, the median of several runs, and as
the bare FFTs that take as long as one symbol does. The tables are in Markdown.
"""

import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
from tqdm import tqdm

from .. import _native
from .._bench import liquid
from .._bench.cases import Case, all_cases
from .._bench.measure import (
    Contender,
    Figures,
    FlowgraphContender,
    liquid_contender,
    measure_threads,
)
from .._bench.oracle import compare_with_oracle
from .._bench.uncoded import UNCODED_CASES, UncodedCase, UncodedContender

_Item = TypeVar("_Item")
_EXTRAS = ("liquid-dsp", "threads", "oracle")
_THREADED_CASES = (
    "comb128, fdT 0.3",
    "three blocks, QPSK",
    "described, LTE's pilots, moving",
    "described, bursts",
)


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help="only the parts whose name holds one of these"
    )
    parser.add_argument("--runs", type=int, default=5, help="of each flowgraph (default: 5)")
    parser.add_argument(
        "--samples", type=float, default=4e6, help="about how many in a run (default: 4e6)"
    )


def _bar(items: list[_Item], what: str) -> Iterable[_Item]:
    yield from tqdm(items, what, leave=False, disable=None)


def _print_table(rows: Sequence[Sequence[str]], text_columns: int) -> None:
    """The first row is the heading. Numbers follow the columns of text."""
    widths = [max(4, *map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * (width - 1) + "-:"[n >= text_columns] for n, width in enumerate(widths)]
    print()
    for row in rows[0], rule, *rows[1:]:
        cells = (f"{cell:{'<>'[n >= text_columns]}{widths[n]}}" for n, cell in enumerate(row))
        print("| " + " | ".join(cells) + " |", flush=True)


def _latency(row: Figures) -> str:
    if not row.latencies_s:
        return "lags" if row.falls_behind else "-"
    return "{:.1f} / {:.1f}".format(*1e3 * np.percentile(row.latencies_s, [50, 99]))


def _print_figures(rows: list[Figures]) -> None:
    heading = ("Receiver", "Signal", "Delivered", "MS/s", "FFTs", "Latency, ms", "Peak MB")
    cells = [
        (
            row.name,
            row.signal,
            f"{row.delivered}/{row.sent}",
            f"{row.speed / 1e6:.1f}",
            f"{row.ffts:.0f}",
            _latency(row),
            "-" if row.peak_megabytes is None else f"{row.peak_megabytes:.0f}",
        )
        for row in rows
    ]
    _print_table([heading, *cells], 2)
    print("\nFFTs: a symbol's cost in bare FFTs. Latency: the median / the 99th percentile.")
    if rows := [row for row in rows if row.stage_ffts]:
        stages = [(row.name, *(f"{ffts:.1f}" for ffts in row.stage_ffts.values())) for row in rows]
        _print_table([("In bare FFTs", *map(str.capitalize, rows[0].stage_ffts)), *stages], 1)


def _print_uncoded(rows: list[UncodedContender]) -> None:
    heading = ("With no code", "Signal", "Bit errors", "MS/s")
    cells = [
        (row.case.name, str(row.case.signal), f"{row.error_rate:.2e}", f"{row.speed / 1e6:.1f}")
        for row in rows
    ]
    _print_table([heading, *cells], 2)


def _print_oracle(symbols: int) -> None:
    result = compare_with_oracle(symbols)
    print(
        f"\nkalman-qr at N = 128, fdT 0.3, QPSK: {result.tuned_speed / 1e6:.2f} MS/s, "
        f"{result.speed_ratio:.0f} times the NumPy oracle's {result.oracle_speed / 1e6:.4f}.\n"
        f"Bit errors in {result.bits}: {result.tuned_errors} against the oracle's "
        f"{result.oracle_errors}, {result.error_ratio:.2f} times"
    )


def run(args: Namespace) -> int:
    if not 1 <= args.runs <= 100:
        raise ValueError(f"--runs must be from 1 to 100, not {args.runs}")
    if not 1e4 <= args.samples <= 2e7:
        raise ValueError(f"--samples must be from 1e4 to 2e7, not {args.samples:g}")
    samples = int(args.samples)
    cases = all_cases()
    parts = [case.name for case in cases] + [case.name for case in UNCODED_CASES] + list(_EXTRAS)
    for name in args.names:
        if not any(name in part for part in parts):
            raise ValueError(f"NAME must be in one of these, not '{name}': {'; '.join(parts)}")
    chosen = [part for part in parts if any(name in part for name in args.names or [""])]

    print(f"Vector instructions: {_native.instruction_set()}. Median of {args.runs} runs.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        timed = _bar([case for case in cases if case.name in chosen], "signals")
        contenders: list[Contender] = [FlowgraphContender(case, samples, folder) for case in timed]
        if "liquid-dsp" in chosen and liquid.is_installed():
            contenders.append(liquid_contender(samples // 2))
        uncoded = [
            UncodedContender(case, samples, folder) for case in UNCODED_CASES if case.name in chosen
        ]
        # They take turns, so that a change in the machine's load falls on all alike.
        turn = [each.run for each in contenders] + [each.run for each in uncoded]
        for run_once in _bar(turn * args.runs, "runs"):
            run_once()
        for contender in _bar(contenders, "latency and stages"):
            contender.look_closer()
        if contenders:
            _print_figures([contender.figures for contender in contenders])
        if uncoded:
            _print_uncoded(uncoded)
        if "liquid-dsp" in chosen and not liquid.is_installed():
            print("\nliquid-dsp is not installed")
        if "threads" in chosen:
            print()
            every: list[Case | UncodedCase] = [*cases, *UNCODED_CASES]
            for case in (each for each in every if each.name in _THREADED_CASES):
                gain, same = measure_threads(case, samples, args.runs, folder)
                verdict = "the same output" if same else "DIFFERENT output"
                print(f"Two threads, {case.name}: {gain:.2f} times as fast as one, {verdict}")
    if "oracle" in chosen:
        _print_oracle(min(400, max(20, samples // 20_000)))
    return 0
