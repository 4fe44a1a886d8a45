# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of a stream that a diagnosis looks at."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from .._io.recording import Reader, Recording, SampleFormat
from .._io.recording.pipe import Pipe
from ._settings import Samples

EXCERPT_SAMPLES = 1 << 20
_EXCERPTS_SEARCHED = 32


@dataclass
class Excerpt:
    samples: Samples
    raw: bytes = b""  #: the bytes behind them, where their format is in doubt
    format: SampleFormat = field(default_factory=lambda: SampleFormat("cf32_le"))
    rate_is_certain: bool = False  #: as a radio's is


@np.errstate(all="ignore")
def excerpt_of(recording: Recording) -> Excerpt:
    """The strongest stretch near a file's start, or the first of a pipe."""
    header_bytes = recording.captures[0].header_bytes
    with recording.open() as stream:
        if isinstance(stream, Pipe):
            raw = bytes(stream.head[header_bytes:])
            samples = recording.format.decode(raw)
            return Excerpt(
                1j * samples.conj() if recording.swap_iq else samples, raw, recording.format
            )
        best = max(_stretches(Reader(recording, stream)), key=lambda each: finite_power(each[1]))
    if recording.dataset is None or recording.channels > 1 or len(recording.captures) > 1:
        return Excerpt(best[1], format=recording.format)
    with recording.dataset.open("rb") as file:
        file.seek(header_bytes + best[0] * recording.stride_bytes)
        return Excerpt(best[1], file.read(best[1].size * recording.stride_bytes), recording.format)


def _stretches(reader: Reader) -> Iterator[tuple[int, Samples]]:
    for _ in range(_EXCERPTS_SEARCHED):
        samples, filled = np.empty(EXCERPT_SAMPLES, np.complex64), 0
        while filled < samples.size and not reader.ended:
            filled += reader.read_into(samples[filled:])[0]
        yield reader.position - filled, samples[:filled]
        if reader.ended:
            return


def finite_power(samples: Samples) -> float:
    finite = samples[np.isfinite(samples)].astype(complex)
    return float(np.vdot(finite, finite).real)
