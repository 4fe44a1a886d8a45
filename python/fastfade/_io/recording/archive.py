# SPDX-License-Identifier: GPL-3.0-or-later
"""SigMF archives, read in place: a tar, which may be compressed, or a zip."""

import io
import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, cast

from . import sigmf
from .content import DAMAGE, Content
from .formats import SampleFormat
from .recording import Opener, Recording

SUFFIXES = (".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
MAX_MEMBERS = 10_000
_MAX_TAR_HEADER_BYTES = 1 << 16


@dataclass(frozen=True)
class _Member:
    open: Opener
    size_bytes: int


def open_archive(path: Path, choice: str | None, given: SampleFormat | None) -> Recording:
    """`choice` names one of several recordings."""
    try:
        members = _list_zip(path) if path.suffix.lower() == ".zip" else _list_tar(path)
        meta = _choose(members, path, choice)
        with members[meta].open() as stream:
            metadata = sigmf.load_metadata(stream, members[meta].size_bytes)
        wanted = str(meta.parent / (sigmf.dataset_name(metadata) or meta.stem + sigmf.DATA))
        found = [each for name, each in members.items() if str(name).lower() == wanted.lower()]
        if not found:
            raise ValueError(f"the archive does not hold {wanted}")
        with found[0].open():  # a member that cannot be read should fail here, not in a flowgraph
            pass
    except (tarfile.TarError, OSError, RuntimeError, OverflowError, *DAMAGE) as error:
        raise ValueError(f"not a readable SigMF archive: {error}") from None
    recording = sigmf.describe(
        Content(str(path), found[0].open, found[0].size_bytes), metadata, given
    )
    recording.files = [path]
    return recording


def _choose(members: dict[PurePosixPath, _Member], path: Path, choice: str | None) -> PurePosixPath:
    # macOS adds a "._" twin of every file.
    names = [n for n in members if n.suffix.lower() == sigmf.META and not n.name.startswith("._")]
    if not names:
        raise ValueError(f"the archive holds no {sigmf.META} file: was it cut off?")
    chosen = [name for name in names if choice in (None, name.stem, name.name)]
    if len(chosen) != 1:
        listed = ", ".join(name.stem for name in names[:10])
        raise ValueError(f"name one recording as {path}/NAME, from: {listed}")
    return chosen[0]


def _require_few(count: int) -> None:
    if count > MAX_MEMBERS:
        raise ValueError(f"an archive may hold {MAX_MEMBERS} files, and no more")


def _list_zip(path: Path) -> dict[PurePosixPath, _Member]:
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
    _require_few(len(entries))
    return {
        PurePosixPath(entry.filename): _Member(partial(_open_in_zip, path, entry), entry.file_size)
        for entry in entries
    }


@contextmanager
def _open_in_zip(path: Path, entry: zipfile.ZipInfo) -> Iterator[io.BufferedIOBase]:
    with zipfile.ZipFile(path) as archive, archive.open(entry) as stream:
        yield cast(io.BufferedIOBase, stream)


@contextmanager
def _open_in_tar(path: Path, offset: int) -> Iterator[io.BufferedIOBase]:
    with Content.of_file(path).open() as stream:
        stream.seek(offset)
        yield stream


class _Headers:
    """Stands between tarfile and the archive: it would load an extended header of any size."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream = stream
        self.seek, self.tell = stream.seek, stream.tell

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _MAX_TAR_HEADER_BYTES:
            raise ValueError(f"a header in an archive may be {_MAX_TAR_HEADER_BYTES} bytes long")
        return self._stream.read(size)


def _list_tar(path: Path) -> dict[PurePosixPath, _Member]:
    members = {}
    with (
        _open_in_tar(path, 0) as stream,
        tarfile.open(fileobj=cast(Any, _Headers(stream)), mode="r:") as archive,
    ):
        try:
            for count, entry in enumerate(archive, 1):
                _require_few(count)
                if entry.size < 0:
                    raise tarfile.ReadError
                if entry.isreg() and not entry.issparse():
                    opener = partial(_open_in_tar, path, entry.offset_data)
                    members[PurePosixPath(entry.name)] = _Member(opener, entry.size)
        except (tarfile.ReadError, *DAMAGE):
            pass  # cut off: what came before may still be whole
    return members
