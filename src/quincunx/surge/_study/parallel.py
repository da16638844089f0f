"""Running scenarios side by side, so that one that fails stops no other."""

import os
import queue
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from typing import Any, TypeVar, cast

from quincunx._driver.marching import progress_bar
from quincunx._errors import QuincunxError
from quincunx._inputs.checks import whole_number

_PATIENCE = 0.03  # s

Key = TypeVar("Key")
Outcome = TypeVar("Outcome")


def pool_or_threads(executor: Any = None) -> Executor | int:
    """The caller's executor, or else the number of threads to start."""
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    if hasattr(executor, "submit"):
        return cast("Executor", executor)
    return _cores() if executor is None else whole_number("executor", executor, 1)


def run_each(
    jobs: Mapping[Key, Callable[[threading.Event | None], Outcome]],
    pool: Executor | int,
    progress: bool,
    finished: Callable[[Key, Outcome | BaseException], object],
) -> None:
    """Hand what each job returns or raises to `finished`, in this thread, as it comes.

    A job is called with an event that is set if it is no longer wanted, or with None on the caller's own executor.
    """
    futures: dict[Future[Outcome], Key] = {}
    stop = None
    with ExitStack() as stack:
        report = stack.enter_context(progress_bar(len(jobs), progress, "scenario"))
        if isinstance(pool, int):
            pool = stack.enter_context(ThreadPoolExecutor(pool, "quincunx"))
            stop = threading.Event()
        stack.callback(_abandon, futures, stop)
        for key, job in jobs.items():
            try:
                futures[pool.submit(job, stop)] = key
            except Exception as error:
                finished(key, error)
                report(1)
        for future in _as_they_end(futures):
            if future.cancelled():
                finished(futures[future], QuincunxError("it was cancelled by the executor"))
            else:
                finished(futures[future], future.exception() or future.result())
            report(1)


def reason(error: BaseException) -> str:
    """Why a job failed, in words."""
    return str(error) if isinstance(error, QuincunxError) else f"{type(error).__name__}: {error}"


def _as_they_end(futures: Collection[Future[Outcome]]) -> Iterator[Future[Outcome]]:
    """It wakes now and then, because on some systems Ctrl-C does not end a wait."""
    ended: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(ended.put)
    left = len(futures)
    while left:
        with suppress(queue.Empty):
            yield ended.get(timeout=_PATIENCE)
            left -= 1


def _abandon(futures: Mapping[Future[Any], Any], stop: threading.Event | None) -> None:
    if stop is not None:
        stop.set()
    for future in futures:
        future.cancel()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
