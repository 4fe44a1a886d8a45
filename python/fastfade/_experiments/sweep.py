# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs trials until every point of a sweep has enough errors."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait

from tqdm import tqdm

from .journal import Journal
from .links import Counts, Link


@dataclasses.dataclass(frozen=True)
class StopRule:
    errors: int
    min_trials: int
    max_trials: int

    def progress(self, trials: int, errors: int) -> float:
        """From 0 to 1, where the point stops."""
        enough = min(errors / self.errors, trials / self.min_trials)
        return min(1.0, max(enough, trials / self.max_trials))


class Point:
    """A link's result: its trials 0, 1, ... up to the first that meets the rule.

    Later trials that ran meanwhile do not count, so the result does not depend on the workers.
    """

    def __init__(self, link: Link, rule: StopRule, journal: Journal) -> None:
        self.link, self.key = link, link.key
        self.counted: list[Counts] = []
        self.releases: Counter[str] = Counter()  # how many of those each ran
        self.progress = 0.0
        self._rule = rule
        self._finished = journal.trials[self.key]
        self._errors = 0
        self._next = 0
        self.update()

    def update(self) -> None:
        while self.progress < 1 and len(self.counted) in self._finished:
            release, counts = self._finished[len(self.counted)]
            self.counted.append(counts)
            self.releases[release] += 1
            self._errors += counts.errors
            self.progress = self._rule.progress(len(self.counted), self._errors)
        while self._next in self._finished:
            self._next += 1

    @property
    def wants_trial(self) -> bool:
        return self.progress < 1 and self._next < self._rule.max_trials

    @property
    def lead(self) -> int:
        """Trials begun beyond those that count so far."""
        return self._next - len(self.counted)

    def claim_trial(self) -> int:
        trial = self._next
        self._next += 1
        self.update()
        return trial


def run_sweep(points: Sequence[Point], journal: Journal, executor: Executor, workers: int) -> None:
    """Advances the points together, so that an interrupted sweep has something for each."""
    running: dict[Future[Counts], tuple[Point, int]] = {}
    layout = "{percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with tqdm(total=len(points), bar_format=layout, disable=None, leave=False) as bar:
        while unfinished := [point for point in points if point.progress < 1]:
            bar.n = sum(point.progress for point in points)
            bar.set_postfix_str(f"{len(unfinished)} of {len(points)} points to go")
            while len(running) < 2 * workers and (open_ := [p for p in points if p.wants_trial]):
                point = min(open_, key=lambda point: (point.lead, point.progress))
                trial = point.claim_trial()
                running[executor.submit(point.link.run, trial)] = point, trial
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                point, trial = running.pop(future)
                journal.add(point.key, trial, future.result())
                point.update()
