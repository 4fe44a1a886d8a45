# SPDX-License-Identifier: GPL-3.0-or-later
"""Output to a pipe, whose reader may stall."""

import io
import os
import select
import stat
import warnings
from collections.abc import Callable
from typing import Any, BinaryIO, cast

_POLL_S = 0.05


def is_pipe(file: BinaryIO) -> bool:
    mode = os.fstat(file.fileno()).st_mode
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


def outlet(file: BinaryIO, gives_up: Callable[[], bool]) -> BinaryIO:
    """`file` itself, unless it is a pipe. That is unbuffered, and waited for until `gives_up`."""
    return cast(BinaryIO, _PipeWriter(file.fileno(), gives_up)) if is_pipe(file) else file


class _PipeWriter(io.RawIOBase):
    def __init__(self, descriptor: int, gives_up: Callable[[], bool]) -> None:
        self._descriptor = descriptor
        self._gives_up = gives_up
        self._is_abandoned = False

    def fileno(self) -> int:
        return self._descriptor

    def write(self, data: Any) -> int:
        whole = memoryview(data)
        rest = whole.cast("B") if whole.nbytes else memoryview(b"")
        while rest and not self._is_abandoned:
            rest = rest[self._write_what_fits(rest) :]
            if rest and self._gives_up():
                self._is_abandoned = True
                warnings.warn("a pipe's reader lags, and misses the last output", stacklevel=1)
            elif rest:
                select.select([], [self._descriptor], [], _POLL_S)
        return whole.nbytes

    def _write_what_fits(self, data: memoryview) -> int:
        # Other processes may share the pipe's mode, so it is changed only for this moment.
        was_blocking = os.get_blocking(self._descriptor)
        try:
            os.set_blocking(self._descriptor, False)
            return os.write(self._descriptor, data)
        except BlockingIOError:
            return 0
        finally:
            os.set_blocking(self._descriptor, was_blocking)
