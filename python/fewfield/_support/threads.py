"""How many threads the kernels and BLAS use."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import partial
from threading import Event
from typing import TypeVar

from fewfield._support import checks, progress

T = TypeVar("T")

_MOST = 1024
MOST_SIDE_BY_SIDE = 4
"""More jobs than this would only wait for the interpreter."""
_asked: ContextVar[int | None] = ContextVar("fewfield_threads", default=None)


def thread_count() -> int:
    """The number asked for; else the usable cores, or ``OMP_NUM_THREADS`` if that is fewer."""
    if asked := _asked.get():
        return asked
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    outer_level = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    limit = int(outer_level) if outer_level.isdecimal() else 0
    return min(cores or 1, limit or _MOST)


@contextmanager
def use_threads(threads: int | None, *, blas: bool = True) -> Iterator[None]:
    """Apply a public ``threads=`` argument to a block. None changes nothing.

    Finding the BLAS libraries takes milliseconds, so work in the kernels alone leaves them be.
    """
    if threads is None:
        yield
        return
    token = _asked.set(checks.count("threads", threads, most=_MOST))
    try:
        if blas:
            from threadpoolctl import threadpool_limits

            with threadpool_limits(threads, user_api="blas"):
                yield
        else:
            yield
    finally:
        _asked.reset(token)


@contextmanager
def side_by_side(most: int) -> Iterator[Callable[[Sequence[Callable[[], T]]], list[T]]]:
    """Gives a function that runs up to so many jobs at once, among which the threads are shared.

    Only the first job reports its progress. When it ends in an error or Ctrl-C, so do the others.
    """
    if (workers := min(most, thread_count())) < 2:
        yield lambda jobs: [job() for job in jobs]
        return
    stopping = Event()

    def stop_if_asked(*_: object) -> None:
        if stopping.is_set():
            raise KeyboardInterrupt

    def quietly(job: Callable[[], T]) -> T:
        with progress.on_progress(stop_if_asked):
            return job()

    def run(jobs: Sequence[Callable[[], T]]) -> list[T]:
        others = [pool.submit(copy_context().run, quietly, job) for job in jobs[1:]]
        return [jobs[0](), *(other.result() for other in others)]

    with use_threads(thread_count() // workers), ThreadPoolExecutor(workers - 1) as pool:
        try:
            yield run
        finally:
            stopping.set()


def each_of(task: str, job: Callable[[int], T], count: int) -> list[T]:
    """The results of small jobs 0 to `count`, a few side by side, with their progress."""
    at_once, results = min(count, thread_count(), MOST_SIDE_BY_SIDE), list[T]()
    with side_by_side(at_once) as run:
        for start in range(0, count, at_once):
            progress.report(task, start, count)
            results += run([partial(job, index) for index in range(count)[start : start + at_once]])
    progress.report(task, count, count)
    return results
