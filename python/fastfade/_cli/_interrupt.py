# SPDX-License-Identifier: GPL-3.0-or-later
"""Ctrl-C and SIGTERM, which end every command alike."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

STATUS = 128 + signal.SIGINT
_SIGNALS = signal.SIGINT, signal.SIGTERM
#: The time that a command has to close its outputs. `timeout` and some shells signal twice.
_GRACE_S = 1.0

_came_at_s: float | None = None
_is_deferred = False


def came() -> bool:
    return _came_at_s is not None


def seconds_since() -> float:
    """0 until it comes."""
    return 0.0 if _came_at_s is None else time.monotonic() - _came_at_s


def _note(*_: object) -> None:
    global _came_at_s
    if _came_at_s is None:
        _came_at_s = time.monotonic()
        if not _is_deferred:
            raise KeyboardInterrupt
    elif seconds_since() > _GRACE_S:
        raise KeyboardInterrupt


@contextmanager
def raising(*, until_exit: bool) -> Iterator[None]:
    """Either signal raises KeyboardInterrupt.

    Args:
        until_exit: The process ends afterwards, and is to do that without a traceback.
    """
    global _came_at_s
    if threading.current_thread() is not threading.main_thread():  # which gets no signals
        yield
        return
    earlier = {number: signal.signal(number, _note) for number in _SIGNALS}
    try:
        yield
    except Exception as error:
        # An import turns it into an error of its own, and it ends a pipe's reader too.
        is_real = isinstance(error, OSError) and not isinstance(error, BrokenPipeError)
        if came() and not is_real:
            raise KeyboardInterrupt from None
        raise
    finally:
        last = signal.SIG_IGN if came() else signal.SIG_DFL
        for number, handler in earlier.items():
            signal.signal(number, last if until_exit else handler)
        _came_at_s = None


@contextmanager
def deferred() -> Iterator[None]:
    """It is only noted, so that no output is left half written. The caller asks `came`."""
    global _is_deferred
    earlier, _is_deferred = _is_deferred, True
    try:
        yield
    finally:
        _is_deferred = earlier


@contextmanager
def hurried() -> Iterator[None]:
    """Once it has come, KeyboardInterrupt cuts this short while there is still time to exit."""
    if not came():
        yield
        return
    earlier = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_REAL, max(_GRACE_S / 2 - seconds_since(), 1e-3))
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)
