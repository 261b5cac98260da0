"""The workers of a Dask scheduler. Dask is imported only on connecting."""

import os
import threading
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fewfield._support import memory
from fewfield._support.errors import FewfieldError, FileError, InputError
from fewfield._support.threads import thread_count
from fewfield._support.workers import Pool, Submit, within
from fewfield._version import __version__

_CONNECT_S = 5
_FIRST_WORKER_S = 60
_MOST_SENDINGS = 4
# The limit on BLAS and the filters of warnings belong to a whole process.
_one_at_a_time = threading.Lock()


class Cluster(Pool):
    """A connection to a scheduler.

    Attributes
    ----------
    count : int
        The threads of all its workers.
    executor : concurrent.futures.Executor
    """

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self.executor: Executor = client.get_executor(pure=False)
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise FewfieldError(
                f"the scheduler at {address} has no workers; start some with dask worker {address}"
            ) from None
        remedy = f"install fewfield {__version__} on the scheduler and on every worker"
        try:
            found = client.run(_describe, on_error="raise")
        except ImportError as error:
            raise FewfieldError(f"a worker of {address} says: {error}; {remedy}") from error
        for name, worker in found.items():
            if worker["version"] != __version__:
                raise FewfieldError(f"the worker {name} has fewfield {worker['version']}; {remedy}")
        workers = found.values()
        sharing = Counter(worker["host"] for worker in workers)
        self.count = sum(worker["threads"] for worker in workers)
        self._neighbours = max(sharing.values())
        self._room = min(min(w["limit"], w["free"] / sharing[w["host"]]) for w in workers)

    def room(self) -> float:
        """Bytes of memory that both this process and the smallest worker have."""
        return min(memory.available(), self._room)

    def require_paths(self, paths: Iterable[Path], remedy: str) -> None:
        """Refuse work on files that some worker does not see."""
        names = [str(path.absolute()) for path in paths]
        for worker, unseen in self._client.run(_unseen, names, on_error="raise").items():
            if unseen:
                raise FileError(f"the worker {worker} does not see {unseen[0]}; {remedy}")

    @contextmanager
    def _holding(self, work: Callable[[Any], Any]) -> Iterator[Submit]:
        sent: list[Any] = []

        def submit(item: object, lost: bool) -> Future[Any]:
            # Dask reruns the tasks of a dead worker, but cannot remake data whose last copy it had.
            if lost and self._client.status != "running":
                raise CancelledError
            if not sent or sent[-1].status != "finished":
                if len(sent) == _MOST_SENDINGS:
                    raise CancelledError
                self._client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
                sent.extend(self._client.scatter([work], broadcast=True, hash=False))
            return self.executor.submit(_run, sent[-1], self._neighbours, item)

        try:
            yield submit
        finally:
            for copy in sent:
                copy.release()


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    """Connect for the length of a block. The scheduler and its workers go on afterwards."""
    # Dask takes an empty address as a wish for a new cluster.
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler must be an address such as tcp://host:8786, not {address!r}")
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
        from distributed.comm import CommClosedError
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError) and error.name in ("dask", "distributed"):
            raise FewfieldError(
                'a scheduler needs Dask; install it with pip install "fewfield[dask]"'
            ) from error
        raise FewfieldError(
            f"the installed Dask is too old or is broken ({error}); "
            'upgrade it with pip install --upgrade "dask[distributed]"'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError, OverflowError) as error:
        raise FewfieldError(
            f"cannot reach a Dask scheduler at {address} ({error}); check the address, which "
            "looks like tcp://host:8786, and that dask scheduler runs there"
        ) from error
    try:
        yield Cluster(client, address)
    except KilledWorker as error:
        raise FewfieldError(
            f"one task killed several workers of {address}; give them more memory"
        ) from error
    except (CancelledError, ClosedClientError, CommClosedError, TimeoutError) as error:
        raise FewfieldError(
            f"lost the scheduler at {address}, or all its workers; what has finished is kept"
        ) from error
    finally:
        client.close()


def _describe(dask_worker: Any) -> dict[str, Any]:
    return {
        "version": __version__,
        "host": dask_worker.ip,
        "threads": dask_worker.state.nthreads,
        "limit": dask_worker.memory_manager.memory_limit or float("inf"),
        "free": memory.available(),
    }


def _unseen(names: list[str]) -> list[str]:
    return [name for name in names if not os.access(name, os.F_OK)]


def _run(work: Callable[[Any], Any], neighbours: int, item: object) -> Any:
    """On the worker's own threads, but no more than its share of the machine's cores."""
    from distributed import get_worker

    threads = min(get_worker().state.nthreads, max(1, thread_count() // neighbours))
    with _one_at_a_time:
        return within(threads, work, item)
