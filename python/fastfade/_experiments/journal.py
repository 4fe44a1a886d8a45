# SPDX-License-Identifier: GPL-3.0-or-later
"""The finished trials of a sweep, on disk, so that an interrupt loses none."""

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from .. import _native
from .links import Counts, Link
from .released_keys import RELEASE, find_released_keys

_HEADER = json.dumps({"fastfade_trials": 1})


class Trial(NamedTuple):
    release: str  #: the version that ran it
    counts: Counts


class Journal:
    """A line of JSON per trial, only ever appended to.

    Trials of other links than `links` stay in the file, and are not used. Without a `path`, the
    trials are only in memory.
    """

    def __init__(self, path: Path | None, links: Sequence[Link]) -> None:
        self._path = path
        self.trials: dict[str, dict[int, Trial]] = defaultdict(dict)
        lines = _read(path) if path else []
        released = find_released_keys(
            links, {key for key, _, trial in lines if trial.release == RELEASE}
        )
        renamed = {old: link.key for old, link in released.items()}
        for key, number, trial in lines:
            self.trials[renamed.get(key, key)][number] = trial

    def add(self, key: str, number: int, counts: Counts) -> None:
        if self._path:
            with self._path.open("a") as file:
                # The newline comes first, to end a line that a crash cut short.
                file.write("\n" + json.dumps([_native.version, key, number, *counts]))
        self.trials[key][number] = Trial(_native.version, counts)


def _read(path: Path) -> list[tuple[str, int, Trial]]:
    """Each trial, after its key and its number. Starts the file where there is none."""
    text = path.read_text(errors="replace") if path.exists() else ""
    if not text:
        path.write_text(_HEADER)
        return []
    header, *lines = text.splitlines()
    if header != _HEADER:
        raise ValueError(f"{path} is not a list of trials of version 1: choose another output")
    trials = []
    for line in lines:
        try:
            release, key, number, errors, total, mse = json.loads(line)
            trials.append((str(key), int(number), Trial(str(release), Counts(errors, total, mse))))
        except (ValueError, TypeError):  # cut short by a crash: that trial runs again
            continue
    return trials
