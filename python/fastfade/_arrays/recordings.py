# SPDX-License-Identifier: GPL-3.0-or-later
"""Any recording as an array."""

from __future__ import annotations

import math
import os
import warnings

import numpy as np
from numpy.typing import NDArray

from .._checks import antenna_channels, number_within
from .._io.recording import Reader, open_recording

_PIECE_SAMPLES = 1 << 17


def read_recording(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    channel: int = 0,
    swap_iq: bool = False,
    count: int | None = None,
    antennas: int = 1,
) -> tuple[NDArray[np.complex64], float | None]:
    """The samples of any recording that `fastfade rx` reads, and their rate where it states one.

    Integers are scaled so that their range is +-1. A cut or a gap gives a warning.

    Args:
        format: cf32, sc16, sc8, cu8 or a SigMF datatype, where neither metadata nor name tells.
        channel: Which one, of a recording that has several.
        count: Read no more samples than this.
        antennas: With 2 to 4, so many channels from `channel` on, as [antennas, count].
    """
    wanted = math.inf if count is None else int(number_within("count", count, 0, math.inf))
    recording = open_recording(path, format, None, antenna_channels(channel, antennas), swap_iq)
    samples = bytearray()  # grows in place, and only as far as the file bears its header out
    piece = np.empty((recording.antennas, _PIECE_SAMPLES), np.complex64)
    gaps = []
    with recording.open() as stream:
        reader = Reader(recording, stream)
        while not reader.ended and reader.position < wanted:
            read, capture = reader.read_into(
                *piece[:, : int(min(_PIECE_SAMPLES, wanted - reader.position))]
            )
            samples += piece[:, :read].T.tobytes()
            if capture and capture.start and capture.follows_gap:
                gaps.append(capture.start)
    notes = [*recording.warnings, *filter(None, [reader.fault])]
    if gaps:
        notes.append(f"it has {len(gaps)} gap(s) or retune(s), the first at sample {gaps[0]}")
    for note in notes:
        warnings.warn(f"{recording.name}: {note}", stacklevel=2)
    rows = np.frombuffer(samples, np.complex64).reshape(-1, recording.antennas).T
    return rows if recording.antennas > 1 else rows[0], recording.sample_rate
