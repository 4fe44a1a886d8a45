# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file's name says of the samples in it."""

import re
from dataclasses import dataclass
from pathlib import PurePath

from .content import without_compression
from .formats import ALIASES, SampleFormat

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d{1,12})_([1-9]\d{0,11})_fc", re.IGNORECASE)
_FREQUENCY = re.compile(r"_(\d{1,12})(k?)Hz", re.IGNORECASE)  # SDR++, SDR# and hackrf_transfer


@dataclass(frozen=True)
class NameHints:
    format: SampleFormat | None = None
    sample_rate: float | None = None
    frequency_hz: float | None = None


def read_name(path: str) -> NameHints:
    name = without_compression(PurePath(path).name)
    extension = PurePath(name).suffix[1:].lower()
    by_extension = SampleFormat.parse(extension) if extension in ALIASES else None
    if gqrx := _GQRX.search(name):
        return NameHints(by_extension or SampleFormat("cf32_le"), float(gqrx[2]), float(gqrx[1]))
    frequency = _FREQUENCY.search(name)
    frequency_hz = float(frequency[1]) * (1000 if frequency[2] else 1) if frequency else None
    return NameHints(by_extension, None, frequency_hz)
