# SPDX-License-Identifier: GPL-3.0-or-later
"""The bytes of a file, of a compressed file or of a pipe, before it is known what they hold."""

import bz2
import gzip
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from io import BufferedIOBase
from pathlib import Path
from typing import Any

from .pipe import Pipe
from .recording import Opener

#: What a decompressor raises where its input is damaged.
DAMAGE = (EOFError, gzip.BadGzipFile, lzma.LZMAError, zipfile.BadZipFile, zlib.error)

#: By extension: how a compressed file begins, and what opens it.
COMPRESSORS: dict[str, tuple[bytes, Callable[[Path], Any]]] = {
    ".gz": (rb"\x1f\x8b\x08[\0-\x1f]", gzip.open),
    ".xz": (rb"\xfd7zXZ\0", lzma.open),
    ".bz2": (rb"BZh[1-9]1AY&SY", bz2.open),
}

#: Returns up to `size` bytes from `offset` on.
ReadAt = Callable[[int, int], bytes]


@dataclass(frozen=True)
class Content:
    name: str
    open: Opener
    size_bytes: int | None = None  #: unknown for a pipe or a compressed file
    path: Path | None = None  #: the plain file that holds these very bytes, if there is one
    pipe: Pipe | None = None

    @classmethod
    def of_file(cls, path: Path) -> "Content":
        """A compressed file's content is what it unpacks to, as it is read."""
        with path.open("rb") as file:
            head = file.read(16)
        for magic, decompress in COMPRESSORS.values():
            if re.match(magic, head):
                return cls(str(path), partial(decompress, path))
        return cls.of_plain_file(path)

    @classmethod
    def of_plain_file(cls, path: Path) -> "Content":
        return cls(str(path), partial(_open_plain, path), path.stat().st_size, path)

    @classmethod
    def of_pipe(cls, name: str, descriptor: int) -> "Content":
        if os.isatty(descriptor):
            raise ValueError("this is a terminal: pipe samples in, or name a recording")
        pipe = Pipe(descriptor)
        return cls(name, lambda: nullcontext(pipe), pipe=pipe)

    @contextmanager
    def random_access(self) -> Iterator[ReadAt]:
        """For reading headers. A pipe keeps all that is looked at, so look only near its start."""
        if pipe := self.pipe:
            yield lambda offset, size: pipe.look(offset + size)[offset:]
        else:
            with self.open() as stream:
                yield partial(_read_at, stream)


def without_compression(name: str) -> str:
    stem, extension = os.path.splitext(name)
    return stem if extension.lower() in COMPRESSORS else name


def _open_plain(path: Path) -> BufferedIOBase:
    return path.open("rb")


def _read_at(stream: BufferedIOBase, offset: int, size: int) -> bytes:
    found = b""
    try:
        stream.seek(offset)
        while len(found) < size and (more := stream.read1(size - len(found))):
            found += more
    except (*DAMAGE, OSError) as error:  # what came before the damage may still be whole
        if offset == 0 and not found:
            raise ValueError(f"it is damaged from its start: {error}") from None
    return found
