# SPDX-License-Identifier: GPL-3.0-or-later
"""Where trials run: on this machine's cores, or on a Dask cluster."""

import contextlib
import importlib
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from functools import partial
from typing import Any

from .. import _native
from .._checks import number_within
from .links import Counts, Link

_CONNECT_TIMEOUT_S = 10

#: By their ids, which are the same in a fork.
_inherited_links: dict[int, Link] = {}


def _start_worker() -> None:
    """A worker ends when its parent does, however that ends."""

    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a fork has its parent's handler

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


def _run_inherited(link_id: int, trial: int) -> Counts:
    return _inherited_links[link_id].run(trial)


class _ForkedPool(_Pool):
    """Takes only a link's `run`. The link is not sent, so it need not be fit to pickle."""

    def submit(self, *args: Any, **kwargs: Any) -> Future[Any]:
        run, trial = args
        return super().submit(_run_inherited, id(run.__self__), trial)


class _ThisProcess(Executor):
    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(fn(*args, **kwargs))
        return future


def _checked_jobs(jobs: int | None) -> int:
    jobs = len(os.sched_getaffinity(0)) if jobs is None else jobs
    return int(number_within("--jobs", jobs, 1, 4096))


@contextlib.contextmanager
def local_executor(jobs: int | None) -> Iterator[tuple[Executor, int]]:
    """An executor, and how many tasks it runs at once."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers: each has one core
    with _running(_Pool, "spawn", _checked_jobs(jobs)) as pool:
        yield pool


@contextlib.contextmanager
def forked_executor(jobs: int | None, links: Sequence[Link]) -> Iterator[tuple[Executor, int]]:
    """As `local_executor`, from within a user's program.

    A fresh interpreter would run their script again, and could not find a notebook's functions.
    """
    if (jobs := _checked_jobs(jobs)) == 1:
        yield _ThisProcess(), 1
        return
    _inherited_links.update({id(link): link for link in links})
    try:
        with _one_blas_thread(), _running(_ForkedPool, "fork", jobs) as pool:
            yield pool
    finally:
        for link in links:
            del _inherited_links[id(link)]


def _one_blas_thread() -> Any:
    try:
        import threadpoolctl
    except ImportError:  # the workers are only slower
        return contextlib.nullcontext()
    return threadpoolctl.threadpool_limits(1)


@contextlib.contextmanager
def _running(kind: type[_Pool], start_method: str, jobs: int) -> Iterator[tuple[Executor, int]]:
    others = set(multiprocessing.active_children())
    with kind(jobs, multiprocessing.get_context(start_method), _start_worker) as pool:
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
        import cloudpickle  # Dask's own, which sends a script's or a notebook's functions whole

        wanted, task = _native.version, cloudpickle.dumps(partial(fn, *args, **kwargs))

        def trial() -> Any:  # local, so it is sent whole, and runs where our code is older
            found = importlib.import_module("gnuradio.fastfade._native").version
            if found != wanted:
                raise ValueError(
                    f"a worker has fastfade {found}, and this is {wanted}: install one on all"
                )
            return pickle.loads(task)()

        return self._executor.submit(trial)
