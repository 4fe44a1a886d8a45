# SPDX-License-Identifier: GPL-3.0-or-later
"""Time the receivers, and their peers, on this machine.

Each row is a whole flowgraph, from a file of back-to-back frames to the payload, on simulated
signals. Speed is in samples per CPU-second, the median of several runs, and S is that of GNU
Radio's ofdm_rx. liquid-dsp, where it is installed, runs outside a flowgraph.
"""

import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable
from pathlib import Path
from typing import TypeVar

from tqdm import tqdm

from .. import _native
from .._bench import liquid
from .._bench.cases import all_cases
from .._bench.measure import Contender, Figures, measure_threads
from .._bench.oracle import compare_with_oracle

_Item = TypeVar("_Item")
_EXTRAS = ("liquid-dsp", "threads", "oracle")
_THREADED_CASE = "comb128, fdT 0.3"
_ROW = "{:<22}{:>8}{:>8}{:>14}{:>12}{:>9}"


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


def _print_row(row: Figures, yardstick: float) -> None:
    cells = (
        row.name,
        f"{row.speed / 1e6:.1f}",
        f"{row.speed / yardstick:.1f}",
        f"{row.delivered}/{row.sent}",
        "-" if row.latency_ms is None else f"{row.latency_ms:.2f}",
        "-" if row.peak_megabytes is None else f"{row.peak_megabytes:.0f}",
    )
    print(_ROW.format(*cells), flush=True)


def _print_stages(rows: list[Figures]) -> None:
    rows = [row for row in rows if row.stage_ns]
    if rows:
        print(f"\n{'ns per sample':<22}" + "".join(f"{stage:>11}" for stage in rows[0].stage_ns))
    for row in rows:
        print(f"{row.name:<22}" + "".join(f"{ns:>11.1f}" for ns in row.stage_ns.values()))


def _print_oracle(symbols: int, yardstick: float) -> None:
    result = compare_with_oracle(symbols)
    print(
        f"\nkalman-qr at N = 128, fdT 0.3, QPSK: {result.tuned_speed / 1e6:.2f} MS/s, "
        f"{result.speed_ratio:.0f} times the NumPy oracle's {result.oracle_speed / 1e6:.4f}; "
        f"stock ofdm_rx {yardstick / 1e6:.2f}\n"
        f"Bit errors in {result.bits}: {result.tuned_errors} against the oracle's "
        f"{result.oracle_errors}, {result.error_ratio:.2f} times"
    )


def run(args: Namespace) -> int:
    if not 1 <= args.runs <= 100:
        raise ValueError(f"--runs must be from 1 to 100, not {args.runs}")
    if not 1e4 <= args.samples <= 2e7:
        raise ValueError(f"--samples must be from 1e4 to 2e7, not {args.samples:g}")
    samples = int(args.samples)
    stock, *others = cases = all_cases()
    parts = [case.name for case in cases] + list(_EXTRAS)
    for name in args.names:
        if not any(name in part for part in parts):
            raise ValueError(f"NAME must be in one of these, not '{name}': {'; '.join(parts)}")
    chosen = [part for part in parts if any(name in part for name in args.names or [""])]

    print(f"Vector instructions: {_native.instruction_set()}. Median of {args.runs} runs.\n")
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        timed = [stock, *(case for case in others if case.name in chosen)]
        contenders = [Contender.of_case(case, samples, folder) for case in _bar(timed, "signals")]
        if "liquid-dsp" in chosen and liquid.is_installed():
            contenders.append(Contender.of_liquid(samples))
        # They take turns, so that a change in the machine's load falls on all alike.
        rows = [each.run() for each in _bar(contenders * args.runs, "runs")][-len(contenders) :]
        print(_ROW.format("", "MS/s", "x S", "delivered", "decode ms", "peak MB"))
        for row in rows:
            _print_row(row, rows[0].speed)
        if "liquid-dsp" in chosen and not liquid.is_installed():
            print("liquid-dsp is not installed")
        _print_stages(rows)
        if "threads" in chosen:
            case = next(case for case in cases if case.name == _THREADED_CASE)
            gain, same = measure_threads(case, samples, args.runs, folder)
            verdict = "the same packets" if same else "DIFFERENT packets"
            print(f"\nTwo threads, {case.name}: {gain:.2f} times as fast as one, {verdict}")
    if "oracle" in chosen:
        _print_oracle(min(400, max(20, samples // 10_000)), rows[0].speed)
    return 0
