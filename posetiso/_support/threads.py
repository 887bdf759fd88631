"""Threads for compiled work. The calling thread only waits, so it answers Ctrl-C at once."""

import functools
import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from .arrays import Array

Result = TypeVar("Result")
Task = TypeVar("Task")

#: Work below this many items is not worth a thread.
THREAD_SIZE = 20_000
#: A round of blocks is bound by memory, and gains nothing from more threads than this.
MAX_ROUND_THREADS = 8
#: Seconds between the waiting thread's looks for Ctrl-C.
POLL = 0.1
#: The variables by which users, joblib and Dask limit the threads of a process.
THREAD_LIMITS = "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"


def cores() -> int:
    """Return how many threads may work at once: the usable cores, within ``THREAD_LIMITS``."""
    has_affinity = hasattr(os, "sched_getaffinity")
    allowed = len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1
    for name in THREAD_LIMITS:
        outermost = os.environ.get(name, "").split(",")[0].strip()  # OpenMP lists nested levels
        if outermost.isdecimal() and int(outermost) > 0:
            allowed = min(allowed, int(outermost))
    return allowed


def _side_by_side(jobs: Sequence[Callable[[], Any]]) -> None:
    errors: list[BaseException] = []

    def guarded(job: Callable[[], Any]) -> None:
        try:
            job()
        except BaseException as error:
            errors.append(error)

    threads = [threading.Thread(target=guarded, args=(job,), daemon=True) for job in jobs]
    for thread in threads:
        thread.start()
    for thread in threads:
        while thread.is_alive():
            thread.join(POLL)
    if errors:
        raise errors[0]


def shielded(job: Callable[[], Result]) -> Result:
    """Run a job that must not stop halfway, such as an import or a compilation.

    Ctrl-C reaches only the main thread. It ends the wait there, while the job runs to its end.
    """
    if threading.current_thread() is not threading.main_thread():
        return job()
    results = []
    _side_by_side([lambda: results.append(job())])
    return results[0]


def over_blocks(job: Callable[[int, int], Any], starts: Array, small: int = THREAD_SIZE) -> None:
    """Call ``job(first, stop)`` on runs of blocks of about equal size, one run for each core."""
    blocks = len(starts) - 1
    if starts[-1] < small:
        job(0, blocks)
        return
    marks = np.linspace(0, starts[-1], min(cores(), MAX_ROUND_THREADS) + 1)[1:-1]
    middles = (starts[1:] + starts[:-1]) / 2
    cuts = sorted({0, blocks, *np.searchsorted(middles, marks).tolist()})
    _side_by_side([functools.partial(job, *run) for run in itertools.pairwise(cuts)])


def share_out(job: Callable[[Task], Iterable[Task]], tasks: Iterable[Task]) -> Iterator[Task]:
    """Run ``job`` on all cores, for each task and each further task that it returns.

    Yield the tasks as they finish. After an error or Ctrl-C, no other task is begun.
    """
    from concurrent import futures

    pool, running = futures.ThreadPoolExecutor(cores()), {}
    try:
        for task in tasks:
            running[pool.submit(job, task)] = task
        while running:
            for future in futures.wait(running, POLL, futures.FIRST_COMPLETED).done:
                running |= {pool.submit(job, task): task for task in future.result()}
                yield running.pop(future)
    finally:
        pool.shutdown(wait=not running, cancel_futures=True)
