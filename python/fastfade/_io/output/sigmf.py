# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF recordings, and annotations of other people's."""

import json
import os
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ... import _native
from ..radio.clock import dated
from ..recording import Recording, sigmf
from ..recording.recording import Timestamp
from .frames import measurements

_VERSION = "1.2.0"
#: The version of the keys under `fastfade:`, which docs/formats.md lists.
_EXTENSION = {"name": "fastfade", "version": "1.1.0", "optional": True}
_GENERATOR = "gr-fastfade"


def pair_of(meta: Path) -> list[Path]:
    """The metadata file and the dataset of the recording that either one names."""
    if meta.suffix.lower() not in (sigmf.META, sigmf.DATA):
        raise ValueError(f"the name of a SigMF recording must end in {sigmf.META}, not {meta}")
    given = {meta.suffix.lower(): meta}
    return [given.get(suffix, meta.with_suffix(suffix)) for suffix in (sigmf.META, sigmf.DATA)]


def annotated_waveform(metadata: dict[str, Any]) -> str | None:
    """That of the first frame that we marked as sent or as good."""
    for each in sigmf.objects(metadata, "annotations"):
        if each.get("core:generator") == _GENERATOR and each.get("fastfade:status", "ok") == "ok":
            return str(each.get("core:label"))
    return None


class MetadataWriter:
    """Writes annotations as they come, and `fields` and `captures` as they are at the end."""

    def __init__(self, path: Path, waveform: str, datatype: str, sample_rate: float) -> None:
        self.fields: dict[str, Any] = {
            "core:datatype": datatype,
            "core:sample_rate": sample_rate,
            "core:version": _VERSION,
            "core:recorder": f"{_GENERATOR} {_native.version}",
        }
        self.captures: list[dict[str, Any]] = []
        self.started_s = 0.0  #: the date of the first sample, for a radio that knows none
        self._waveform = waveform
        self._first_index = 0
        self._inherited: deque[dict[str, Any]] = deque()
        self._last_start = 0
        self._separator = ""
        self._origin: tuple[int, Timestamp] | None = None
        self._file = path.open("w", encoding="ascii")
        self._file.write('{\n"annotations": [')

    def write(self, frames: Sequence[Any]) -> None:
        for frame in frames:
            self.annotate(
                frame.sample,
                frame.sample_count,
                status=frame.status,
                modulation=frame.modulation,
                code_rate=frame.code_rate,
                bytes=len(frame.payload),
                **measurements(frame),
            )

    def annotate(self, start: int, count: int, **facts: Any) -> None:
        start = max(start + self._first_index, self._last_start)  # they must be in order
        self._last_start = start
        while self._inherited and self._inherited[0]["core:sample_start"] <= start:
            self._append(self._inherited.popleft())
        status = facts.get("status", "ok")
        self._append(
            {
                "core:sample_start": start,
                "core:sample_count": count,
                "core:label": self._waveform + ("" if status == "ok" else f" ({status})"),
                "core:generator": _GENERATOR,
                **{f"fastfade:{key}": value for key, value in facts.items()},
            }
        )

    def add_capture(self, start: int, tags: dict[str, Any]) -> None:
        """Notes what a source's `rx_time`, `rx_freq` and `rx_rate` tags on one sample say."""
        capture: dict[str, Any] = {"core:sample_start": start}
        if "rx_freq" in tags:
            capture["core:frequency"] = tags["rx_freq"]
        if moment := tags.get("rx_time"):
            first, since = self._origin = self._origin or (start, moment)
            elapsed_s = moment[0] - since[0] + moment[1] - since[1]
            index = first + round(elapsed_s * self.fields["core:sample_rate"])
            if 0 <= index < 2**63 and moment[0] < 2**37:
                date = sigmf.format_time(dated(moment, self.started_s))
                capture |= {"core:global_index": index, "core:datetime": date}
        elif start > 0:
            capture[sigmf.FOLLOWS_GAP] = True
        elif self.started_s:
            capture["core:datetime"] = sigmf.format_time(dated((0, 0.0), self.started_s))
        self.captures.append(capture)

    def inherit(self, metadata: dict[str, Any]) -> None:
        """Keeps what a recording's own metadata says, but for our earlier annotations."""
        ours = {key: self.fields[key] for key in ("core:datatype", "core:sample_rate")}
        self.fields = {"core:version": _VERSION, **metadata["global"], **ours}
        self.captures = sigmf.objects(metadata, "captures")
        self._first_index = sigmf.first_index(metadata)
        kept = [
            each
            for each in sigmf.objects(metadata, "annotations")
            if each.get("core:generator") != _GENERATOR
            and type(each.get("core:sample_start")) is int
        ]
        self._inherited = deque(sorted(kept, key=lambda each: each["core:sample_start"]))

    def close(self) -> None:
        with self._file:
            for annotation in self._inherited:
                self._append(annotation)
            declared = sigmf.objects(self.fields, "core:extensions")
            others = [each for each in declared if each.get("name") != _EXTENSION["name"]]
            self.fields["core:extensions"] = [*others, _EXTENSION]
            captures = self.captures or [{"core:sample_start": self._first_index}]
            self._file.write(f'\n],\n"captures": {json.dumps(captures, indent=2)},\n')
            self._file.write(f'"global": {json.dumps(self.fields, indent=2)}\n}}\n')

    def _append(self, annotation: dict[str, Any]) -> None:
        self._file.write(f"{self._separator}\n  {json.dumps(annotation)}")
        self._separator = ","


def link_for(meta: Path, recording: Recording | None) -> Path | None:
    """SigMF wants the samples beside their metadata: where they are not, a link must be."""
    dataset = recording.dataset if recording else None
    if dataset is None or (meta.parent.is_dir() and meta.parent.samefile(dataset.parent)):
        return None
    link = meta.with_suffix(dataset.suffix or ".raw")
    if link.exists() and link.samefile(dataset):
        return link
    if os.path.lexists(link):
        raise ValueError(f"{meta} needs {link} to be a link to the samples, but it exists")
    return link


@contextmanager
def annotating(
    meta: Path, waveform: str, recording: Recording | None, sample_rate: float
) -> Iterator[MetadataWriter]:
    """New metadata for samples that stay where they are."""
    link = link_for(meta, recording)
    datatype = recording.format.sigmf_datatype if recording else "cf32_le"
    writer = MetadataWriter(meta, waveform, datatype, sample_rate)
    try:
        if recording and recording.sigmf:
            writer.inherit(recording.sigmf)
        elif recording:
            _describe_plain_file(writer, recording)
        writer.fields.pop("core:dataset", None)
        if recording is None or recording.dataset is None:
            writer.fields["core:metadata_only"] = True
        else:
            if link and not link.exists():
                link.symlink_to(recording.dataset.resolve())
            if (name := (link or recording.dataset).name) != meta.stem + sigmf.DATA:
                writer.fields["core:dataset"] = name
        yield writer
    finally:
        writer.close()


def _describe_plain_file(writer: MetadataWriter, recording: Recording) -> None:
    del writer.fields["core:recorder"]
    capture = recording.captures[0]
    entry = {"core:header_bytes": capture.header_bytes, "core:frequency": capture.frequency_hz}
    writer.captures = [{"core:sample_start": 0} | {key: v for key, v in entry.items() if v}]
    if recording.channels > 1:
        writer.fields["core:num_channels"] = recording.channels
    if recording.trailing_bytes:
        writer.fields["core:trailing_bytes"] = recording.trailing_bytes
