# SPDX-License-Identifier: GPL-3.0-or-later
"""Rerun the papers' experiments, and report whether their claims hold.

Writes a figure for each experiment and report.md, with each claim, our test of it and what we
found. A claim that fails is a finding: the exit status is still 0.
"""

import sys
import textwrap
from argparse import ArgumentParser, Namespace
from concurrent.futures import as_completed
from pathlib import Path

from tqdm import tqdm

from .._checks import number_within
from .._experiments import report
from .._experiments.executors import local_executor
from .._experiments.papers import EXPERIMENTS
from .._experiments.papers.bench import Effort, Outcome
from .._experiments.plots import save_panels

_FULL_SCALE = 4
_PAPERS = list(dict.fromkeys(name.partition("-")[0] for name in EXPERIMENTS))


def add_arguments(parser: ArgumentParser) -> None:
    parser.epilog = textwrap.fill(f"experiments: {', '.join(EXPERIMENTS)}", break_on_hyphens=False)
    add = parser.add_argument
    add(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"an experiment, or {', '.join(_PAPERS)} (default: all)",
    )
    add("--quick", action="store_true", help=f"1/{_FULL_SCALE} of the channel draws: a few minutes")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--jobs", type=int, metavar="N", help="processes (default: one per core)")
    add(
        "--output",
        type=Path,
        default=Path("fastfade-report"),
        metavar="FOLDER",
        help="default: fastfade-report",
    )


def _chosen(names: list[str]) -> list[str]:
    for name in names:
        if name not in (*_PAPERS, *EXPERIMENTS):
            raise ValueError(
                f"NAME must be one of {', '.join([*_PAPERS, *EXPERIMENTS])}, not {name!r}"
            )
    return [name for name in EXPERIMENTS if not names or {name, name.partition("-")[0]} & {*names}]


def _describe(name: str, outcome: Outcome) -> str:
    rows = [f"  {'holds' if c.holds else 'FAILS'}  {c.said}: {c.found}" for c in outcome.claims]
    return "\n".join([f"{name}: {outcome.title}", *rows])


def run(args: Namespace) -> int:
    names = _chosen(args.names)
    number_within("--seed", args.seed, 0, 2**63)
    effort = Effort(1 if args.quick else _FULL_SCALE, args.seed)
    words = ["fastfade reproduce", *args.names, *["--quick"] * args.quick, f"--seed {args.seed}"]
    path = args.output / "report.md"
    if path.exists() and not path.read_bytes().startswith(report.TITLE.encode()):
        raise ValueError(f"{path} exists and is not an earlier report: choose another --output")

    outcomes: dict[str, Outcome] = {}
    with local_executor(args.jobs) as (executor, _):
        args.output.mkdir(parents=True, exist_ok=True)
        futures = {executor.submit(EXPERIMENTS[name], effort): name for name in names}
        for future in tqdm(as_completed(futures), total=len(names), disable=None, leave=False):
            name = futures[future]
            outcome = outcomes[name] = future.result()
            save_panels(args.output / f"{name}.png", outcome.title, outcome.panels)
            path.write_text(report.markdown(outcomes, " ".join(words)), encoding="utf-8")
            tqdm.write(_describe(name, outcome))
    print(report.tally(outcomes))
    print(f"Wrote {path} and its figures", file=sys.stderr)
    return 0
