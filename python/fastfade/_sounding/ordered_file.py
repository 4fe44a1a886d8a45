# SPDX-License-Identifier: GPL-3.0-or-later
"""A file under HDF5 that is whole whenever its writer dies."""

import os
from pathlib import Path


class OrderedFile:
    """What h5py asks of a file object.

    HDF5 rewrites its indices in place and in no safe order, unless it marks the file as in use,
    which other readers then refuse. So new bytes are appended at once, where nothing points to
    them, and changes to old ones wait for `commit`.

    An exception would leave HDF5 in a broken state, so a failed write is raised by `commit`.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_TRUNC, 0o666)
        self._position = self._size = self._committed_size = self._headers_size = 0
        self._changes: list[tuple[int, bytes]] = []
        self._failure: OSError | None = None

    def commit(self) -> None:
        """The file's length first, then the indices from the root down, and last the shapes."""
        changed = {offset: len(data) for offset, data in sorted(self._changes, key=_length)}
        for offset in sorted(changed, key=lambda at: (0 < at < self._headers_size, at)):
            self._write_at(offset, memoryview(self._read_at(offset, changed[offset])))
        if failure := self._failure:
            raise OSError(failure.errno, failure.strerror, str(self._path))
        self._changes.clear()
        self._committed_size = self._size
        self._headers_size = self._headers_size or self._size

    def close(self) -> None:
        os.close(self._descriptor)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def read(self, size: int) -> bytes:
        self._position += size
        return bytes(self._read_at(self._position - size, size))

    def write(self, data: memoryview) -> int:
        view = memoryview(data).cast("B")
        old = min(max(self._committed_size - self._position, 0), len(view))
        if old:
            self._changes.append((self._position, bytes(view[:old])))
        self._write_at(self._position + old, view[old:])
        self._position += len(view)
        self._size = max(self._size, self._position)
        return len(view)

    def truncate(self, size: int) -> int:
        """It only grows: what the file on disk points to has to stay."""
        if size > self._size:
            self._write_at(size - 1, memoryview(b"\0"))
            self._size = size
        return size

    def flush(self) -> None:
        pass

    def _read_at(self, offset: int, size: int) -> bytearray:
        data = bytearray(os.pread(self._descriptor, size, offset).ljust(size, b"\0"))
        for start, change in self._changes:
            first, end = max(start, offset), min(start + len(change), offset + size)
            if first < end:
                data[first - offset : end - offset] = change[first - start : end - start]
        return data

    def _write_at(self, offset: int, data: memoryview) -> None:
        try:
            while data and not self._failure:
                count = os.pwrite(self._descriptor, data, offset)
                offset, data = offset + count, data[count:]
        except OSError as error:
            self._failure = error


def _length(change: tuple[int, bytes]) -> int:
    return len(change[1])
