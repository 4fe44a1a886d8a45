# SPDX-License-Identifier: GPL-3.0-or-later
"""Where trials run: on this machine's cores, or on a Dask cluster."""

import contextlib
import importlib
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from functools import partial
from typing import Any

from .. import _native
from .._checks import number_within

_CONNECT_TIMEOUT_S = 10


def _start_worker() -> None:
    """A worker ends when its parent does, however that ends."""

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


class _Pool(ProcessPoolExecutor):
    """Its workers are born with Ctrl-C blocked, which a terminal sends to them too."""

    def submit(self, *args: Any, **kwargs: Any) -> Future[Any]:
        earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return super().submit(*args, **kwargs)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


@contextlib.contextmanager
def local_executor(jobs: int | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many tasks it runs at once."""
    jobs = len(os.sched_getaffinity(0)) if jobs is None else jobs
    number_within("--jobs", jobs, 1, 4096)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers: each has one core
    others = set(multiprocessing.active_children())
    with _Pool(jobs, multiprocessing.get_context("spawn"), _start_worker) as pool:
        try:
            yield pool, jobs
        except BrokenExecutor:
            raise OSError("a worker process died; was it out of memory? Try fewer --jobs") from None
        finally:  # whatever still runs is not wanted
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """As `local_executor`. Every worker needs this release of the package."""
    try:
        import distributed
    except ImportError:
        raise ValueError("--scheduler needs Dask: apt install python3-distributed") from None
    with distributed.Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False) as client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_TIMEOUT_S)
        except distributed.TimeoutError:
            raise OSError(f"the scheduler at {address} has no workers") from None
        yield _OnThisRelease(client.get_executor(pure=False)), sum(client.nthreads().values())


class _OnThisRelease(Executor):
    """Refuses a worker with another release, whose trials would be stored as this one's."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        wanted, task = _native.version, pickle.dumps(partial(fn, *args, **kwargs))

        def trial() -> Any:  # local, so it is sent whole, and runs where our code is older
            found = importlib.import_module("gnuradio.fastfade._native").version
            if found != wanted:
                raise ValueError(
                    f"a worker has fastfade {found}, and this is {wanted}: install one on all"
                )
            return pickle.loads(task)()

        return self._executor.submit(trial)
