"""Who runs the batches: this machine's cores, or a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from ruinsym._errors import InputError, shorten

Result = TypeVar("Result")

_PATIENCE_SECONDS = 5
_MOST_THREADS = 1024


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(executor: Executor, jobs: Iterable[Callable[[], Result]], in_flight: int) -> Iterator[Result]:
    """What each job returns, in the jobs' order, with at most `in_flight` of them submitted at a time."""
    pending: deque[Future[Result]] = deque()
    try:
        for job in jobs:
            pending.append(executor.submit(job))
            while pending and (len(pending) >= in_flight or pending[0].done()):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenExecutor:
        raise InputError(
            "the workers have died, perhaps for want of memory. Start the executor anew, or try --workers 1."
        ) from None
    finally:
        for future in pending:
            future.cancel()


@contextmanager
def executor_for(workers: int | None, scheduler: str | None) -> Iterator[Executor | None]:
    """The cluster at the address `scheduler`, or else threads: one per core unless `workers` says otherwise.

    One worker needs no executor, and gets None. Threads suit kernels that release the GIL. They do not suit
    work in mpmath or FLINT, whose precision is shared by all threads.
    """
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield executor
        return
    count = min(workers or usable_cores(), _MOST_THREADS)
    if count == 1:
        yield None
        return
    threads = ThreadPoolExecutor(count, thread_name_prefix="ruinsym")
    try:
        yield threads
    finally:
        threads.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which is not installed (the extra ruinsym[dask]). "
            "Install it with: pip install 'dask[distributed]'"
        ) from None
    place = f"the scheduler '{shorten(address)}'"
    no_address = InputError(f"{place} is not an address. Write it as tcp://HOST:8786.")
    if not address.strip():
        raise no_address
    try:
        client = Client(address, timeout=_PATIENCE_SECONDS, set_as_default=False)
    except OSError:
        raise InputError(
            f"{place} did not answer within {_PATIENCE_SECONDS} seconds. "
            "Check the address, and that `dask scheduler` is running there."
        ) from None
    except (ValueError, TypeError, RuntimeError, OverflowError):
        raise no_address from None
    try:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_SECONDS)
        except TimeoutError:
            raise InputError(f"{place} has no workers. Start some with `dask worker ADDRESS`.") from None
        yield client.get_executor(pure=False)
    finally:
        client.close()
