# SPDX-License-Identifier: GPL-3.0-or-later
"""The finished trials of a sweep, on disk, so that an interrupt loses none."""

import json
from collections import defaultdict
from pathlib import Path

from .. import _native
from .links import Counts

_HEADER = json.dumps({"fastfade_trials": 1})


class Journal:
    """A line of JSON per trial, only ever appended to.

    Trials of other points or other releases stay in the file, and are not used.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.trials: dict[str, dict[int, Counts]] = defaultdict(dict)
        text = path.read_text(errors="replace") if path.exists() else ""
        if not text:
            path.write_text(_HEADER)
            return
        header, *lines = text.splitlines()
        if header != _HEADER:
            raise ValueError(f"{path} is not a list of trials of version 1: choose another output")
        for line in lines:
            try:
                release, key, trial, errors, total, mse = json.loads(line)
            except (ValueError, TypeError):  # cut short by a crash: that trial runs again
                continue
            if release == _native.version:
                self.trials[key][trial] = Counts(errors, total, mse)

    def add(self, key: str, trial: int, counts: Counts) -> None:
        with self._path.open("a") as file:
            # The newline comes first, to end a line that a crash cut short.
            file.write("\n" + json.dumps([_native.version, key, trial, *counts]))
        self.trials[key][trial] = counts
