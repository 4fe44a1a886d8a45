# SPDX-License-Identifier: GPL-3.0-or-later
"""What a receiver sounds, batch by batch, as the rows of one sounding."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .file import Writer, check_target
from .rows import Band, Rows

#: With the keys of a message on a receiver block's port `sounding`, and the `response`.
Batch = Mapping[str, Any]


class Batches:
    """A sounding has one set of carriers: those of its first batch."""

    def __init__(self) -> None:
        self.band: Band | None = None
        self._is_warned = False

    def rows(self, batches: Iterable[Batch]) -> list[Rows]:
        found = []
        for batch in batches:
            self.band = self.band or Band(batch["frequencies_hz"], batch["spacing_hz"])
            if np.array_equal(batch["frequencies_hz"], self.band.frequencies_hz):
                found.append(_rows_of(batch))
            elif not self._is_warned:
                self._is_warned = True
                warnings.warn(
                    f"the signal changed its carriers at {batch['times_s'][0]:.3f} s: the sounding "
                    "has only the symbols with the first ones",
                    stacklevel=1,
                )
        return found


def _rows_of(batch: Batch) -> Rows:
    shape = len(batch["times_s"]), batch["antennas"], batch["ports"], -1
    response, error = (
        batch[name].reshape(shape).transpose(1, 2, 0, 3) for name in ("response", "error")
    )
    lists = batch["times_s"], batch["stretches"].astype(np.int64), batch["offsets_hz"]
    return Rows(*lists, response, np.broadcast_to(error, response.shape))


class Recorder:
    """Writes batches to a file, which it begins with the first."""

    def __init__(self, path: Path) -> None:
        check_target(path)
        self._path = path
        self._batches = Batches()
        self._writer: Writer | None = None

    def write(self, batches: Iterable[Batch]) -> None:
        parts = self._batches.rows(batches)
        if self._batches.band and not self._writer:
            self._writer = Writer(self._path, self._batches.band, *parts[0].response.shape[:2])
        if self._writer:
            self._writer.write(*parts)

    def abandon(self) -> None:
        """After a failure to write, which closing would only repeat."""
        with suppress(OSError):
            if self._writer:
                self._writer.close()

    def close(self) -> None:
        if self._writer:
            self._writer.close()
        else:
            warnings.warn(f"nothing was sounded, so {self._path} was not written", stacklevel=1)
