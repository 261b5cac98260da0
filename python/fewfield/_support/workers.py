"""Where work runs: in this process, or in others on this machine. See also `cluster`."""

import mmap
import multiprocessing
import os
import pickle
import shutil
import signal
import tempfile
import threading
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache, lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from fewfield._support import memory
from fewfield._support.errors import FewfieldError, FileError
from fewfield._support.threads import thread_count, use_threads

Key = TypeVar("Key")
Item = TypeVar("Item")
Result = TypeVar("Result")
Submit: TypeAlias = Callable[[Any, bool], Future[Any]]
"""Takes an item, and whether an earlier attempt at it was lost."""

_ALIGNMENT = 64


class Workers:
    """The calling process as the only worker."""

    def room(self) -> float:
        """Bytes of memory that the work sent to a worker may take."""
        return memory.available()

    def map(
        self, work: Callable[[Item], Result], items: Iterable[tuple[Key, Item]]
    ) -> Iterator[tuple[Key, Result]]:
        """``work(item)`` under the key of each item, in the order of finishing."""
        for key, item in items:
            yield key, work(item)


class Pool(Workers, ABC):
    """Other processes. The work goes to each once, and items are drawn only as places free up."""

    count: int

    def map(
        self, work: Callable[[Item], Result], items: Iterable[tuple[Key, Item]]
    ) -> Iterator[tuple[Key, Result]]:
        """``work(item)`` under the key of each item, in the order of finishing."""
        waiting = iter(items)
        running: dict[Future[Result], tuple[Key, Item]] = {}
        with self._holding(work) as submit:
            while True:
                for key, item in islice(waiting, 2 * self.count + 1 - len(running)):
                    running[submit(item, False)] = key, item
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    key, item = running.pop(future)
                    if future.cancelled():
                        running[submit(item, True)] = key, item
                    else:
                        yield key, future.result()

    @abstractmethod
    def _holding(self, work: Callable[[Any], Any]) -> AbstractContextManager[Submit]:
        """Share the work for the length of a block."""


@contextmanager
def local(count: int) -> Iterator[Workers]:
    """So many workers on this machine, which share its threads. They start when first used."""
    if count <= 1:
        yield Workers()
        return
    with tempfile.TemporaryDirectory(prefix="fewfield-", ignore_cleanup_errors=True) as folder:
        executor = ProcessPoolExecutor(
            count, multiprocessing.get_context("spawn"), _join, (folder,)
        )
        try:
            yield _Processes(executor, count, Path(folder))
        except BrokenExecutor as error:
            raise FewfieldError(
                "a worker died; if memory ran out, use fewer workers. A script must start them "
                'under if __name__ == "__main__"'
            ) from error
        finally:
            executor.shutdown(cancel_futures=True)


class _Processes(Pool):
    """They map the arrays of the work from one file, so all of them hold a single copy."""

    def __init__(self, executor: ProcessPoolExecutor, count: int, folder: Path) -> None:
        self._executor, self.count, self._folder = executor, count, folder

    def room(self) -> float:
        return min(memory.available(), shutil.disk_usage(self._folder).free)

    @contextmanager
    def _holding(self, work: Callable[[Any], Any]) -> Iterator[Submit]:
        path, threads = self._folder / uuid.uuid4().hex, max(1, thread_count() // self.count)
        _store(work, path)
        try:
            yield lambda item, _: self._executor.submit(_run, path, threads, item)
        finally:
            # Windows keeps a file that is mapped; it then goes with the folder.
            with suppress(OSError):
                path.unlink()


def _join(folder: str) -> None:
    """A worker leaves Ctrl-C to its parent, and ends with it, even under ``kill -9``."""

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            shutil.rmtree(folder, ignore_errors=True)
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()


def _store(work: object, path: Path) -> None:
    buffers: list[pickle.PickleBuffer] = []
    frame = pickle.dumps(work, 5, buffer_callback=buffers.append)
    try:
        with path.open("wb") as file:
            pickle.dump((frame, [buffer.raw().nbytes for buffer in buffers]), file)
            for buffer in buffers:
                file.write(bytes(-file.tell() % _ALIGNMENT))
                file.write(buffer.raw())
    except OSError as error:
        raise FileError(f"{path}: cannot write: {error.strerror}; set TMPDIR") from error


@lru_cache(maxsize=1)
def _stored(path: Path) -> Callable[[Any], Any]:
    with path.open("rb") as file:
        frame, sizes = pickle.load(file)
        end, whole = file.tell(), memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    buffers = []
    for size in sizes:
        end += -end % _ALIGNMENT + size
        buffers.append(whole[end - size : end])
    return pickle.loads(frame, buffers=buffers)


def _run(path: Path, threads: int, item: object) -> Any:
    return within(threads, _stored(path), item)


def within(threads: int, work: Callable[[Item], Result], item: Item) -> Result:
    """One task of a worker, on so many threads."""
    with use_threads(threads, blas=False), _blas().limit(limits=threads, user_api="blas"):
        return work(item)


@cache
def _blas() -> Any:
    """Finding the libraries takes as long as a small task, and misses any that is not loaded."""
    import scipy.linalg  # noqa: F401
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
