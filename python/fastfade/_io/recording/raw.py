# SPDX-License-Identifier: GPL-3.0-or-later
"""Samples with no header."""

from . import foreign
from .content import Content, ReadAt
from .formats import COMMON_FORMATS, SampleFormat, likely_format
from .names import read_name
from .recording import Recording

_GUESS_BYTES = 1 << 18


def describe(content: Content, read_at: ReadAt, given: SampleFormat | None) -> Recording:
    hints = read_name(content.name)
    sample_format = given or hints.format
    other = foreign.recognise(read_at(0, foreign.HEAD_BYTES))
    if other and not (given and other.may_hold_raw_samples):
        raise ValueError(f"this is {other.what}: {other.advice}")
    if sample_format is None:
        # From the middle too, as a recording may begin with silence.
        middle = read_at(content.size_bytes // 32 * 16, _GUESS_BYTES) if content.size_bytes else b""
        at_hand = len(content.pipe.head) if content.pipe else _GUESS_BYTES  # more may never come
        guess = likely_format(middle) or likely_format(read_at(0, at_hand))
        raise ValueError(
            f"nothing tells its format: pass --format with one of {', '.join(COMMON_FORMATS)}"
            + (f". It looks like --format {guess}" if guess else "")
        )
    return Recording(
        content.name,
        content.open,
        content.size_bytes,
        sample_format,
        hints.sample_rate,
        dataset=content.path,
        warnings=[f"this is {other.what}, read as if it were raw samples"] if other else [],
    )
