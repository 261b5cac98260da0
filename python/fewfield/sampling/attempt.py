"""One call of a solver, wherever it runs, and what counts as its failure."""

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from fewfield.surrogates.response import Response

Point = TypeVar("Point")


def attempt(
    call: Callable[[Point], object], point: Point, timeout_s: float | None
) -> Response | str:
    """The response, or why there is none. What it raises is no fault of this point.

    It runs in the worker, so time in a queue does not count, and a solve that hangs frees its
    place. A reason travels as text, since an exception that does not unpickle breaks a pool.
    """
    if timeout_s is None:
        return _outcome(call, point)
    ended: Future[Response | str] = Future()

    def work() -> None:
        try:
            ended.set_result(_outcome(call, point))
        except BaseException as error:
            ended.set_exception(error)

    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,), daemon=True)
    thread.start()
    thread.join(min(timeout_s, threading.TIMEOUT_MAX))
    return ended.result() if ended.done() else f"timed out after {timeout_s:g} s"


def reason_of(error: Exception) -> str:
    """How an exception is recorded."""
    return f"{type(error).__name__}: {error}"


def _outcome(call: Callable[[Point], object], point: Point) -> Response | str:
    try:
        result = call(point)
    except Exception as error:
        if isinstance(error, ImportError) or isinstance(error.__cause__, ImportError):
            raise
        return reason_of(error)
    if isinstance(result, Response):
        return result
    return f"the solver returned {type(result).__name__}, not a Response"
