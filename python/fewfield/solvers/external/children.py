"""Solves in other processes, which can be stopped from any thread."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

from fewfield._support import errors
from fewfield._support.errors import FewfieldError
from fewfield.surrogates.response import Response

_SUPERVISOR = Path(__file__).with_name("supervisor.py")
_POLL_S = 0.05
# Windows has no sessions. This keeps Ctrl-C from a solver there, whose death would be a failure.
_OWN_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
_stopping = threading.Event()


@contextmanager
def stopping() -> Iterator[None]:
    """Within the block, every solve that runs or starts in this process is killed."""
    _stopping.set()
    try:
        yield
    finally:
        _stopping.clear()


def run_program(
    command: Sequence[str], folder: Path, log: Path, marker: Path, timeout_s: float | None
) -> int:
    """Run a program in a folder, with no shell, and give its exit code. See `supervisor`."""
    with (
        log.open("wb") as output,
        # Leaving this block closes the pipe, upon which the supervisor kills the program.
        subprocess.Popen(
            [sys.executable, "-I", "-S", _SUPERVISOR, marker, *command],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=output,
            start_new_session=True,
            creationflags=_OWN_GROUP,
        ) as process,
    ):

        def ended(wait_s: float) -> bool:
            try:
                process.wait(wait_s)
            except subprocess.TimeoutExpired:
                return False
            return True

        _wait(ended, timeout_s)
    return process.returncode


@dataclass(frozen=True)
class Isolated:
    """A solver that runs each solve in a process of its own, so that a timeout can end it."""

    solver: Callable[..., Response]
    timeout_s: float | None = None

    def __call__(self, /, **parameters: float) -> Response:
        """Solve one design."""
        if sys.platform == "win32":
            context = multiprocessing.get_context("spawn")
        else:
            context = multiprocessing.get_context("forkserver")
            context.set_forkserver_preload([type(self.solver).__module__, "fewfield.cli", "PyNEC"])
        ours, theirs = context.Pipe(duplex=False)
        process = context.Process(target=_solve, args=(self.solver, parameters, theirs))
        with ours:
            with theirs:
                process.start()
            try:
                _wait(ours.poll, self.timeout_s)
                outcome, warned = ours.recv()
            except (EOFError, BrokenPipeError):  # the second on Windows
                raise FewfieldError("the solver's process died") from None
            finally:
                process.kill()
                process.join()
        for warning in warned:
            errors.warn(*warning)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


def _solve(solver: Callable[..., Response], parameters: dict[str, float], pipe: Connection) -> None:
    # The parent answers Ctrl-C. A child that died of it first would count as a failed solve.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    outcome: Response | Exception
    with warnings.catch_warnings(record=True) as warned:
        try:
            outcome = solver(**parameters)
        except Exception as error:
            outcome = error
    try:
        messages = [each.message for each in warned]
        pipe.send((outcome, [(getattr(each, "kind", "solver"), str(each)) for each in messages]))
    except BrokenPipeError:
        os._exit(1)


def _wait(ended: Callable[[float], bool], timeout_s: float | None) -> None:
    start = time.monotonic()
    while not ended(_POLL_S):
        if _stopping.is_set():
            raise KeyboardInterrupt
        if timeout_s is not None and time.monotonic() - start > timeout_s:
            raise FewfieldError(f"it was killed after the timeout of {timeout_s:g} s")
