# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF metadata.

The `sigmf` package is not in Debian or Ubuntu, and reads a dataset by mapping or hashing all of it.
"""

import json
import re
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timezone
from io import BufferedIOBase
from typing import Any

from .content import Content
from .formats import SampleFormat
from .recording import CLOCK_TOLERANCE_S, MAX_CHANNELS, Capture, Recording, Timestamp, later

META = ".sigmf-meta"
DATA = ".sigmf-data"
#: Our mark on a capture that follows a loss of unknown length.
FOLLOWS_GAP = "fastfade:follows_gap"
MAX_METADATA_BYTES = 64 << 20
MAX_NESTING = 32
# Parsed JSON takes up to 200 bytes for each object or list, however short its text. These admit
# 64 MiB of the shortest annotations that say anything, 46 bytes each.
MAX_CONTAINERS = 1_500_000
MAX_VALUES = 4_000_000

_DATETIME = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d:\d\d:\d\d)(?:[.,](\d+))?(?:Z|([+-]\d\d):?(\d\d))?", re.IGNORECASE
)


def load_metadata(stream: BufferedIOBase, size_bytes: int, top: str = "global") -> dict[str, Any]:
    """Takes UTF-8, UTF-16 and UTF-32, with or without a byte-order mark, and Windows-1252."""
    if size_bytes > MAX_METADATA_BYTES:
        raise ValueError(f"metadata may be {MAX_METADATA_BYTES >> 20} MiB, not {size_bytes} bytes")
    raw = stream.read(size_bytes)
    containers = raw.count(b"{") + raw.count(b"[")
    if containers > MAX_CONTAINERS or raw.count(b",") > MAX_VALUES:
        raise ValueError(
            f"metadata may hold {MAX_VALUES} values and {MAX_CONTAINERS} objects or lists, "
            "and no more"
        )
    too_deep = ValueError(f"metadata may be nested {MAX_NESTING} levels deep, and no more")
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    try:
        metadata = json.loads(text)
    except RecursionError:
        raise too_deep from None
    except MemoryError:
        raise ValueError("the metadata does not fit in memory") from None
    except ValueError as error:
        raise ValueError(f"the metadata is not JSON: {error}") from None
    level = [metadata]
    for _ in range(MAX_NESTING):
        level = [child for each in level for child in _containers_in(each)]
    if level:
        raise too_deep
    if not isinstance(metadata, dict) or not isinstance(metadata.get(top), dict):
        raise ValueError(f'SigMF metadata must be an object with a "{top}" object in it')
    return metadata


def _containers_in(value: Any) -> list[Any]:
    children = value.values() if isinstance(value, dict) else value if type(value) is list else ()
    return [child for child in children if isinstance(child, dict | list)]


def dataset_name(metadata: dict[str, Any]) -> str | None:
    """The file that holds the samples, where it is not the .sigmf-data of the same name."""
    name = metadata["global"].get("core:dataset")
    if name is None:
        if metadata["global"].get("core:metadata_only") is True:
            raise ValueError("this is metadata only (core:metadata_only): it has no samples")
        return None
    if not isinstance(name, str) or name in ("", ".", "..") or re.search(r"[/\\\0]", name):
        raise ValueError(f"core:dataset must be a file name with no folder, not {name!r:.60}")
    return name


def describe(dataset: Content, metadata: dict[str, Any], given: SampleFormat | None) -> Recording:
    fields = metadata["global"]
    datatype = fields.get("core:datatype")
    if given is None and not isinstance(datatype, str):
        raise ValueError("the metadata has no core:datatype: pass --format")
    rate = _number(fields, "core:sample_rate", 1e-3, 1e12)
    trailing_bytes = _count(fields, "core:trailing_bytes") or 0
    channels = _count(fields, "core:num_channels", 1, MAX_CHANNELS) or 1
    recording = Recording(
        dataset.name,
        dataset.open,
        None if dataset.size_bytes is None else max(dataset.size_bytes - trailing_bytes, 0),
        given or SampleFormat.parse(datatype),
        rate,
        channels=channels,
        dataset=dataset.path,
        trailing_bytes=trailing_bytes,
        sigmf=metadata,
    )
    recording.captures = _captures(recording)
    return recording


def first_index(metadata: dict[str, Any]) -> int:
    """The index by which the metadata knows the dataset's first sample."""
    offset = _count(metadata.get("global", {}), "core:offset") or 0
    starts = [_count(each, "core:sample_start") or 0 for each in objects(metadata, "captures")]
    return offset if min(starts, default=offset) >= offset else 0  # some writers count from 0


def objects(metadata: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = metadata.get(key) or []
    if not isinstance(entries, list) or not all(isinstance(each, dict) for each in entries):
        raise ValueError(f'"{key}" must be a list of objects')
    return entries


def _captures(recording: Recording) -> list[Capture]:
    first = first_index(recording.sigmf)
    captures = [Capture()]
    lead = None  # of the global index over the index in the dataset
    entries = objects(recording.sigmf, "captures")
    for entry in sorted(entries, key=lambda each: _count(each, "core:sample_start") or 0):
        previous = captures[-1]
        start = (_count(entry, "core:sample_start") or 0) - first
        index = _count(entry, "core:global_index")
        lost = 0
        if index is not None:
            lost, lead = index - start - (lead or 0), index - start
        capture = Capture(
            start,
            _count(entry, "core:header_bytes") or 0,
            _number(entry, "core:frequency", -1e12, 1e12),
            _time(entry, recording.warnings),
            entry.get(FOLLOWS_GAP) is True,
        )
        if start == 0:
            captures[-1] = replace(
                capture, header_bytes=previous.header_bytes + capture.header_bytes
            )
        else:
            captures.append(_continued(previous, capture, lost, recording.sample_rate))
    return captures


def _continued(previous: Capture, capture: Capture, lost: int, rate: float | None) -> Capture:
    """`capture`, with what it leaves unsaid taken from the one before, and any gap marked."""
    frequency_hz = previous.frequency_hz if capture.frequency_hz is None else capture.frequency_hz
    is_gap = capture.follows_gap or lost != 0 or frequency_hz != previous.frequency_hz
    time = capture.time
    if previous.time and rate and not capture.follows_gap:
        expected = later(previous.time, (capture.start - previous.start + max(lost, 0)) / rate)
        if time and abs(_seconds_between(expected, time)) > CLOCK_TOLERANCE_S:
            is_gap = True
        elif not (time and is_gap):
            time = expected
    elif previous.time and rate and time and not lost:  # as a File Meta Sink's, to the sample
        lost = round(_seconds_between(previous.time, time) * rate) - capture.start + previous.start
    return replace(
        capture, frequency_hz=frequency_hz, time=time, follows_gap=is_gap, lost=max(lost, 0)
    )


def _seconds_between(first: Timestamp, second: Timestamp) -> float:
    return second[0] - first[0] + second[1] - first[1]


def _number(fields: dict[str, Any], key: str, low: float, high: float) -> Any:
    value = fields.get(key)
    if value is None:
        return None
    if isinstance(value, str):  # metadata written by hand often has numbers in quotes
        with suppress(ValueError):
            value = float(value)
    if not isinstance(value, int | float) or isinstance(value, bool) or not low <= value <= high:
        raise ValueError(f"{key} must be a number from {low:g} to {high:g}, not {value!r:.40}")
    return value


def _count(fields: dict[str, Any], key: str, low: int = 0, high: int = 2**63 - 1) -> int | None:
    value = _number(fields, key, low, high)
    if value is not None and value != int(value):
        raise ValueError(f"{key} must be a whole number, not {value}")
    return None if value is None else int(value)


def _time(entry: dict[str, Any], warnings: list[str]) -> Timestamp | None:
    text = entry.get("core:datetime")
    if text is None:
        return None
    try:
        if match := _DATETIME.fullmatch(str(text).strip()):
            day, clock, digits, hours, minutes = match.groups()
            moment = datetime.fromisoformat(f"{day}T{clock}{hours or '+00'}:{minutes or '00'}")
            if moment.timestamp() >= 0:
                return later((int(moment.timestamp()), 0.0), float(f"0.{digits or 0}"))
    except ValueError:
        pass
    if not warnings:
        warnings.append(f"core:datetime {text!r:.40} is not like 2024-01-31T12:00:00Z: ignored")
    return None


def format_time(time: Timestamp) -> str:
    seconds, nanoseconds = divmod(time[0] * 10**9 + round(time[1] * 1e9), 10**9)
    return f"{datetime.fromtimestamp(seconds, timezone.utc):%Y-%m-%dT%H:%M:%S}.{nanoseconds:09}Z"
