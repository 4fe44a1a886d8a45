# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as radios and their programs write them. This file tells their kinds apart."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from . import archive, collection, foreign, meta_sink, npy, raw, sigmf, variables, wav
from .content import COMPRESSORS, Content, without_compression
from .formats import SampleFormat
from .joined import join
from .names import read_name
from .reader import Reader
from .recording import RATE_TOLERANCE, Capture, Recording

__all__ = ["Capture", "Reader", "Recording", "SampleFormat", "join", "open_recording"]


def open_recording(
    path: str | os.PathLike[str],
    format: str | None = None,
    sample_rate: float | None = None,
    channel: int | Sequence[int] = 0,
    swap_iq: bool = False,
) -> Recording:
    """Reads what `path`, or standard input for "-", says of itself. What is given overrides it.

    `channel` may be one for each antenna.
    """
    channels = channel if isinstance(channel, Sequence) else [channel]
    given = SampleFormat.parse(format) if format and format != "auto" else None
    if sample_rate is not None and not 0 < sample_rate <= 1e12:
        raise ValueError(f"sample_rate must be above 0 and at most 1e12, not {sample_rate:g}")
    name = "standard input" if path == "-" else os.fspath(path)
    try:
        if path == "-":
            recording = _from_pipe(name, 0, given)
        elif collection.is_collection(Path(path)) or collection.is_collection(Path(path).parent):
            return _from_collection(Path(path), channels, format, sample_rate, swap_iq)
        else:
            recording = _from_path(Path(path), given)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if recording.rate_doubt and not sample_rate:
        recording.warnings.append(f"{recording.rate_doubt}: pass --sample-rate")
    if (
        sample_rate
        and recording.sample_rate
        and abs(sample_rate / recording.sample_rate - 1) > RATE_TOLERANCE
    ):
        recording.warnings.append(
            f"taking it at {sample_rate:g} samples a second, not the {recording.sample_rate:g} "
            "that it states"
        )
    if len(channels) > recording.channels:
        raise ValueError(
            f"{name} has {recording.channels} channel(s), too few for {len(channels)} antennas"
        )
    for each in channels:
        if each not in range(recording.channels):
            raise ValueError(f"channel must be from 0 to {recording.channels - 1}, not {each}")
    recording.sample_rate = sample_rate or recording.sample_rate
    recording.chosen = tuple(int(each) for each in channels)
    recording.swap_iq = swap_iq
    return recording


def _file_and_choice(path: Path) -> tuple[Path, str | None]:
    """FILE/NAME is one of several recordings or variables in FILE."""
    return (path.parent, path.name) if path.parent.is_file() else (path, None)


def _from_collection(
    path: Path, channels: Sequence[int], format: str | None, rate: float | None, swap_iq: bool
) -> Recording:
    path, choice = _file_and_choice(path)
    metas = collection.choose(path, choice, channels)
    if len(metas) == 1:
        recording = open_recording(metas[0], format, rate, channels, swap_iq)
    else:
        recording = join([open_recording(meta, format, rate, 0, swap_iq) for meta in metas])
    recording.files.append(path)
    return recording


def _from_path(path: Path, given: SampleFormat | None) -> Recording:
    path, choice = _file_and_choice(path)
    if not path.exists() and (meta := _sibling(path, path.name + sigmf.META)).is_file():
        return _from_sigmf(meta, given)
    if path.is_dir():
        raise ValueError("this is a folder: name a recording in it")
    if not path.is_file():
        return _from_pipe(str(path), os.open(path, os.O_RDONLY), given, path)
    if path.name.lower().endswith(archive.SUFFIXES):
        return archive.open_archive(path, choice, given)
    if choice is None and (described := _from_metadata_beside(path, given)):
        return described
    return replace(_from_content(Content.of_file(path), choice, given), files=[path])


def _from_pipe(
    name: str, descriptor: int, given: SampleFormat | None, path: Path = Path("/dev/stdin")
) -> Recording:
    recording = _from_content(Content.of_pipe(name, descriptor), None, given)
    return replace(recording, files=[path], is_pipe=True)


def _from_metadata_beside(path: Path, given: SampleFormat | None) -> Recording | None:
    """The recording of a pair of files, of which `path` may name either."""
    stem, suffix = os.path.splitext(without_compression(path.name))
    if path.suffix.lower() == sigmf.META:
        return _from_sigmf(path, given)
    if suffix.lower() == sigmf.DATA and (meta := _sibling(path, stem + sigmf.META)).is_file():
        return _from_sigmf(meta, given)
    is_headers = path.suffix.lower() == meta_sink.DETACHED
    headers = path if is_headers else path.with_name(stem + suffix + meta_sink.DETACHED)
    if not headers.is_file():
        return None
    with Content.of_file(headers).random_access() as read_at:
        if not meta_sink.is_header(read_at(0, foreign.HEAD_BYTES)):
            return None
        dataset = _dataset(headers, headers.stem) if is_headers else path
        recording = meta_sink.describe(Content.of_file(dataset), read_at, False, given)
    return replace(recording, files=[headers, dataset])


def _from_sigmf(meta: Path, given: SampleFormat | None) -> Recording:
    with meta.open("rb") as stream:
        metadata = sigmf.load_metadata(stream, meta.stat().st_size)
    dataset = _dataset(meta, sigmf.dataset_name(metadata) or meta.stem + sigmf.DATA)
    is_compressed = without_compression(dataset.name) != dataset.name
    content = Content.of_file(dataset) if is_compressed else Content.of_plain_file(dataset)
    return replace(sigmf.describe(content, metadata, given), name=str(meta), files=[meta, dataset])


def _dataset(metadata: Path, name: str) -> Path:
    """The file of samples beside `metadata`, which may have been compressed since."""
    for extension in ("", *COMPRESSORS):
        if (dataset := _sibling(metadata, name + extension)).is_file():
            return dataset
    raise ValueError(f"its samples should be in {metadata.with_name(name)}, which is missing")


def _sibling(path: Path, name: str) -> Path:
    """The file `name` beside `path`, whatever the case of its extension."""
    wanted = path.parent / name
    if wanted.exists() or not path.parent.is_dir():
        return wanted
    same_stem = (each for each in path.parent.iterdir() if each.stem == wanted.stem)
    return next((each for each in same_stem if each.name.lower() == name.lower()), wanted)


def _from_content(content: Content, choice: str | None, given: SampleFormat | None) -> Recording:
    with content.random_access() as read_at:
        head = read_at(0, foreign.HEAD_BYTES)
        if load := variables.loader(content, head):
            recording = variables.describe(content, load, choice, given)
        elif choice is not None:
            raise ValueError(f"{content.name} is no folder, and holds no variables to choose from")
        elif wav.is_wav(head):
            recording = wav.describe(content, read_at, given)
        elif head.startswith(npy.MAGIC):
            recording = npy.describe(content, read_at, given)
        elif meta_sink.is_header(head) and not content.pipe:
            recording = meta_sink.describe(content, read_at, True, given)
        else:
            recording = raw.describe(content, read_at, given)
    if (first := recording.captures[0]).frequency_hz is None:
        recording.captures[0] = replace(first, frequency_hz=read_name(content.name).frequency_hz)
    return recording
