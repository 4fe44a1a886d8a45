# SPDX-License-Identifier: GPL-3.0-or-later
"""What GNU Radio's File Meta Sink writes: segments of samples, each under a header.

A header is two serialised PMT dictionaries. Their few numbers are picked out here, because
`pmt.deserialize_str` trusts every length in a damaged file.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from . import sigmf
from .content import Content, ReadAt
from .formats import SampleFormat
from .recording import Recording, Timestamp

#: Added to the name of the samples' file, where the headers are detached.
DETACHED = ".hdr"
MAX_SEGMENTS = 500_000

_FIXED_BYTES = 149  # the first dictionary; the second has the stream's other tags
_MAX_EXTRA_BYTES = 1 << 16  # as far as the second is searched
_COMPONENTS = {0: "i8", 1: "i16_le", 2: "i32_le", 5: "f32_le", 6: "f64_le"}  # by gr_file_types
_NUMBERS = {b"\x03": ">i", b"\x04": ">d", b"\x0b": ">Q", b"\x0d": ">q"}  # by PMT's tag
_FIRST_DATE_S = 946_684_800  # the year 2000. An earlier time counts from a radio's start
_LAST_DATE_S = 2**37  # within the years that a date can be written for


@dataclass(frozen=True)
class _Segment:
    header_bytes: int
    data_bytes: int  #: 0 where the flowgraph was killed before it could say
    item_bytes: int  #: an item may be a vector of samples
    datatype: str
    sample_rate: float
    time: Timestamp | None
    frequency_hz: float | None


def is_header(head: bytes) -> bool:
    is_dictionary = re.match(rb"[\x07\x09]\x07\x02", head) and len(head) >= _FIXED_BYTES
    return bool(is_dictionary) and _number(head[:_FIXED_BYTES], "strt") is not None


def describe(
    samples: Content, read_at: ReadAt, is_inline: bool, given: SampleFormat | None
) -> Recording:
    """`read_at` reads the file that has the headers. They are put in SigMF's terms."""
    segments = list(_segments(read_at, is_inline))
    first = segments[0]
    sample_format = given or SampleFormat.parse(first.datatype)
    captures = list(_captures(segments, sample_format.sample_bytes, is_inline))
    fields = {"core:datatype": sample_format.datatype, "core:sample_rate": first.sample_rate}
    recording = sigmf.describe(samples, {"global": fields, "captures": captures}, None)
    if first.time and first.time[0] < _FIRST_DATE_S:
        for capture in captures:
            capture.pop("core:datetime", None)
    if (length := first.item_bytes // sample_format.sample_bytes) > 1:
        recording.rate_doubt = (
            f"its vectors of {length} samples are read end to end, at {first.sample_rate:g} "
            "samples a second. If that rate counts vectors"
        )
    if other := next((each for each in segments if each.sample_rate != first.sample_rate), None):
        recording.warnings.append(
            f"its rate changes from {first.sample_rate:g} to {other.sample_rate:g}: "
            "all is read at one rate"
        )
    if recording.size_bytes is not None and segments[-1].data_bytes:  # so that a cut shows
        stated_bytes = sum(each.data_bytes + is_inline * each.header_bytes for each in segments)
        recording.size_bytes = max(recording.size_bytes, stated_bytes)
    return recording


def _segments(read_at: ReadAt, is_inline: bool) -> Iterator[_Segment]:
    offset = 0
    for _ in range(MAX_SEGMENTS + 1):
        if not is_header(fixed := read_at(offset, _FIXED_BYTES)):
            return
        header_bytes, data_bytes = _number(fixed, "strt"), _number(fixed, "bytes")
        rate, component = _number(fixed, "rx_rate"), _COMPONENTS.get(_number(fixed, "type"))
        item_bytes = _number(fixed, "size")
        sizes = (header_bytes - _FIXED_BYTES, data_bytes, item_bytes)
        are_counts = all(type(each) is int and 0 <= each < 2**48 for each in sizes)
        if not are_counts or not item_bytes or rate is None:
            raise ValueError(f"the File Meta Sink's header at byte {offset} is damaged")
        if component is None:
            raise ValueError("a File Meta Sink's type must be byte, short, int, float or double")
        extra = read_at(offset + _FIXED_BYTES, min(header_bytes - _FIXED_BYTES, _MAX_EXTRA_BYTES))
        datatype = ("c" if _value(fixed, "cplx")[:1] == b"\0" else "r") + component  # 0 is true
        frequency_hz = _number(extra, "rx_freq")
        yield _Segment(
            header_bytes, data_bytes, item_bytes, datatype, rate, _time(fixed), frequency_hz
        )
        offset += header_bytes + (data_bytes if is_inline else 0)
    raise ValueError(f"a File Meta Sink's file may have {MAX_SEGMENTS} segments, and no more")


def _captures(
    segments: list[_Segment], sample_bytes: int, is_inline: bool
) -> Iterator[dict[str, Any]]:
    start = 0
    lag_s = 0.0  # of the headers' time behind the samples'
    for previous, segment in zip([None, *segments], segments, strict=False):
        capture = {
            "core:sample_start": start,
            "core:header_bytes": segment.header_bytes if is_inline else None,
            "core:frequency": segment.frequency_hz,
            "core:datetime": segment.time and sigmf.format_time(segment.time),
        }
        if previous and previous.time and segment.time and previous.sample_rate > 0:
            elapsed_s = segment.time[0] - previous.time[0] + segment.time[1] - previous.time[1]
            half_sample_s = 0.5 / previous.sample_rate
            lag_s += previous.data_bytes // sample_bytes / previous.sample_rate - elapsed_s
            # Where the time is the sink's own, it tells nothing. The sink leaves it as it was at a
            # tag of another kind, and adds the time of the items at the end of a full segment.
            counted_s = previous.data_bytes / previous.item_bytes / previous.sample_rate
            if not elapsed_s or abs(elapsed_s - counted_s) < half_sample_s:
                del capture["core:datetime"]
            else:
                capture[sigmf.FOLLOWS_GAP] = abs(lag_s) > half_sample_s or None
                lag_s = 0.0
        yield {key: value for key, value in capture.items() if value is not None}
        start += segment.data_bytes // sample_bytes


def _value(dictionary: bytes, key: str) -> bytes:
    """What follows the symbol `key`."""
    return dictionary.partition(struct.pack(">BH", 2, len(key)) + key.encode())[2]


def _number(dictionary: bytes, key: str) -> Any:
    value = _value(dictionary, key)
    layout = _NUMBERS.get(value[:1])
    if layout is None or len(value) <= struct.calcsize(layout):
        return None
    return struct.unpack_from(layout, value, 1)[0]


def _time(dictionary: bytes) -> Timestamp | None:
    pair = re.match(rb"\x0c\0\0\0\x02\x0b(.{8})\x04(.{8})", _value(dictionary, "rx_time"), re.S)
    if pair is None:
        return None
    seconds, fraction = struct.unpack(">Qd", pair[1] + pair[2])
    return (seconds, fraction) if seconds < _LAST_DATE_S and 0 <= fraction <= 1 else None
