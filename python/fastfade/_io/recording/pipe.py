# SPDX-License-Identifier: GPL-3.0-or-later
"""Input that can be read only once."""

import contextlib
import fcntl
import io
import os
import select
from typing import Any


class Pipe(io.BufferedIOBase):
    """Keeps the first bytes that went through, so that they can be looked at and read again.

    `readinto1` raises BlockingIOError after a while of silence, so that its thread can be stopped.
    """

    KEPT_BYTES = 1 << 21

    def __init__(self, descriptor: int) -> None:
        self._file = io.FileIO(descriptor, closefd=descriptor != 0)
        # The usual 64 kB are 0.8 ms at 10 MS/s, and waking up for each costs a fifth of a core.
        with contextlib.suppress(OSError, AttributeError):  # not a pipe, or not Linux
            size = max(fcntl.fcntl(descriptor, fcntl.F_GETPIPE_SZ), 1 << 20)
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, size)
        self.head = bytearray()
        self._position = 0

    def look(self, size: int) -> bytes:
        """The first `size` bytes, or all if there are fewer. Only before the first read."""
        while len(self.head) < size and (more := os.read(self._file.fileno(), 1 << 16)):
            self.head += more
        return bytes(self.head[:size])

    def readinto1(self, buffer: Any) -> int:
        view = memoryview(buffer)
        if self._position < len(self.head):
            count = min(len(view), len(self.head) - self._position)
            view[:count] = self.head[self._position : self._position + count]
        else:
            if not select.select([self._file], [], [], 0.1)[0]:
                raise BlockingIOError
            count = os.readv(self._file.fileno(), [view])
            if len(self.head) < self.KEPT_BYTES:
                self.head += view[:count]
        self._position += count
        return count
