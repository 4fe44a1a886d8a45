# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings as radios and their programs write them: raw, WAV and SigMF."""

import os
import stat
from contextlib import nullcontext
from functools import partial
from io import BufferedIOBase
from pathlib import Path

from . import archive, sigmf, wav
from .formats import COMMON_FORMATS, SampleFormat, likely_format
from .names import read_name
from .pipe import Pipe
from .reader import Reader
from .recording import Capture, Opener, Recording

__all__ = ["Capture", "Reader", "Recording", "SampleFormat", "open_recording"]

_GUESS_BYTES = 1 << 18


def open_recording(
    path: str | os.PathLike[str],
    format: str | None = None,
    sample_rate: float | None = None,
    channel: int = 0,
    swap_iq: bool = False,
) -> Recording:
    """Reads what `path`, or standard input for "-", says of itself. What is given overrides it."""
    given = SampleFormat.parse(format) if format and format != "auto" else None
    if sample_rate is not None and not 0 < sample_rate <= 1e12:
        raise ValueError(f"sample_rate must be above 0 and at most 1e12, not {sample_rate:g}")
    name = "standard input" if path == "-" else os.fspath(path)
    try:
        recording = _from_pipe(name, 0, given) if path == "-" else _from_path(Path(path), given)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if (
        sample_rate
        and recording.sample_rate
        and abs(sample_rate / recording.sample_rate - 1) > 1e-6
    ):
        recording.warnings.append(
            f"taking it at {sample_rate:g} samples a second, not the {recording.sample_rate:g} "
            "that it states"
        )
    if channel not in range(recording.channels):
        raise ValueError(f"channel must be from 0 to {recording.channels - 1}, not {channel}")
    recording.sample_rate = sample_rate or recording.sample_rate
    recording.channel = int(channel)
    recording.swap_iq = swap_iq
    return recording


def _from_path(path: Path, given: SampleFormat | None) -> Recording:
    if path.parent.is_file() and path.parent.name.lower().endswith(archive.SUFFIXES):
        return archive.open_archive(path.parent, path.name, given)
    if not path.exists() and (meta := _sibling(path, path.name + sigmf.META)).is_file():
        return _from_sigmf(meta, given)
    if not stat.S_ISREG(path.stat().st_mode):
        return _from_pipe(str(path), os.open(path, os.O_RDONLY), given, path)
    suffix = path.suffix.lower()
    if path.name.lower().endswith(archive.SUFFIXES):
        return archive.open_archive(path, None, given)
    if suffix == sigmf.META:
        return _from_sigmf(path, given)
    if suffix == sigmf.DATA and (meta := _sibling(path, path.stem + sigmf.META)).is_file():
        return _from_sigmf(meta, given)
    return _from_file(path, given)


def _sibling(path: Path, name: str) -> Path:
    """The file `name` beside `path`, whatever the case of its extension."""
    wanted = path.parent / name
    if wanted.exists() or not path.parent.is_dir():
        return wanted
    same_stem = (each for each in path.parent.iterdir() if each.stem == wanted.stem)
    return next((each for each in same_stem if each.name.lower() == name.lower()), wanted)


def _open(path: Path) -> BufferedIOBase:
    return path.open("rb")


def _from_sigmf(meta: Path, given: SampleFormat | None) -> Recording:
    with _open(meta) as stream:
        metadata = sigmf.load_metadata(stream, meta.stat().st_size)
    dataset = _sibling(meta, sigmf.dataset_name(metadata) or meta.stem + sigmf.DATA)
    if not dataset.is_file():
        raise ValueError(f"its samples should be in {dataset}, which is missing")
    size_bytes = dataset.stat().st_size
    recording = sigmf.describe(str(meta), metadata, partial(_open, dataset), size_bytes, given)
    recording.files = [meta, dataset]
    recording.dataset = dataset
    return recording


def _from_file(path: Path, given: SampleFormat | None) -> Recording:
    size_bytes = path.stat().st_size
    with _open(path) as stream:

        def read_at(offset: int, size: int) -> bytes:
            return os.pread(stream.fileno(), size, offset)

        recording = _from_content(str(path), partial(_open, path), read_at, size_bytes, given)
    recording.files = [path]
    recording.dataset = path
    return recording


def _from_pipe(
    name: str, descriptor: int, given: SampleFormat | None, path: Path | None = None
) -> Recording:
    if stat.S_ISDIR(os.fstat(descriptor).st_mode):
        os.close(descriptor)
        raise ValueError("this is a folder: name a recording in it")
    if os.isatty(descriptor):
        raise ValueError("this is a terminal: pipe samples in, or name a recording")
    pipe = Pipe(descriptor)

    def read_at(offset: int, size: int) -> bytes:
        return pipe.look(offset + size)[offset:]

    recording = _from_content(name, lambda: nullcontext(pipe), read_at, None, given)
    recording.files = [path or Path("/dev/stdin")]
    return recording


def _from_content(
    name: str,
    opener: Opener,
    read_at: wav.ReadAt,
    size_bytes: int | None,
    given: SampleFormat | None,
) -> Recording:
    """A WAV file, or else raw samples."""
    hints = read_name(Path(name).name)
    if wav.is_wav(read_at(0, 12)):
        header = wav.read_header(read_at)
        capture = Capture(header_bytes=header.data_offset, frequency_hz=hints.frequency_hz)
        recording = Recording(
            name, opener, None, given or header.format, header.sample_rate, [capture]
        )
        if size_bytes is not None:
            recording.size_bytes = wav.data_end(header, read_at, size_bytes)
            recording.trailing_bytes = max(size_bytes - recording.size_bytes, 0)
        return recording
    sample_format = given or hints.format
    if sample_format is None:
        # From the middle too, as a recording may begin with silence.
        middle = read_at(size_bytes // 32 * 16, _GUESS_BYTES) if size_bytes else b""
        guess = likely_format(middle) or likely_format(read_at(0, _GUESS_BYTES))
        raise ValueError(
            f"nothing tells its format: pass --format with one of {', '.join(COMMON_FORMATS)}"
            + (f". It looks like --format {guess}" if guess else "")
        )
    capture = Capture(frequency_hz=hints.frequency_hz)
    return Recording(name, opener, size_bytes, sample_format, hints.sample_rate, [capture])
