"""``fewfield sweep CONFIG.toml``: adaptive sampling of a deck or a command."""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from fewfield._support.errors import FewfieldError, FewfieldWarning, FileError
from fewfield.cli import options
from fewfield.cli.sweep_config import SweepConfig
from fewfield.cli.terminal import show
from fewfield.formats import save
from fewfield.sampling.loop import sample_frequency, sample_space
from fewfield.sampling.run import Run
from fewfield.solvers import children
from fewfield.solvers.deck_solver import DeckSolver
from fewfield.surrogates.response import Response


def run_sweep(path: Path, output: Path, picture: Path | None, hints: Mapping[str, Any]) -> bool:
    """Sample, save and report. Gives whether the run has converged."""
    root = output.parent / f"{output.stem}_runs"
    picture = picture or output.parent / f"{output.stem}.png"
    config = SweepConfig(path, root, hints)
    options.require_outputs({output: options.MODEL_SUFFIXES}, config.inputs)

    # After the checks, so that a fault in the file is told at once.
    from fewfield.plots import convergence
    from fewfield.plots.figures import PICTURE_SUFFIXES, save_picture

    options.require_outputs({picture: PICTURE_SUFFIXES}, config.inputs)
    try:
        root.mkdir(exist_ok=True)
    except OSError as error:
        raise FileError(f"{root}: cannot make the folder of runs: {error.strerror}") from error
    try:
        run = _sample(config, root / "journal.db")
    except KeyboardInterrupt:
        print("fewfield: stopped; the same command resumes", file=sys.stderr)
        raise
    finally:
        # It is empty if the sampler refused its settings.
        with suppress(OSError):
            root.rmdir()
    save(run.model, output)
    save_picture(convergence(run), picture)
    _report(run)
    show("runs", root)
    options.show_written([output, picture])
    return run.converged


def _sample(config: SweepConfig, journal: Path) -> Run:
    solver: Callable[..., Response] = config.solver
    # PyNEC holds the interpreter, so only another process can run beside it or be stopped.
    if isinstance(solver, DeckSolver) and (config.workers > 1 or config.timeout_s):
        solver = children.Isolated(solver, config.timeout_s)
    with _executor(config.workers) as executor, warnings.catch_warnings():
        # The report says both, at more length.
        warnings.filterwarnings("ignore", r"not converged|\d+ of \d+ solves", FewfieldWarning)
        keywords: dict[str, Any] = {"executor": executor, "journal": journal, **config.sampling}
        keywords["label"] = config.solver.label
        try:
            if list(config.bounds) == ["freq_hz"]:
                band_hz = config.bounds["freq_hz"]
                return sample_frequency(lambda hz: solver(freq_hz=hz), band_hz, **keywords)
            return sample_space(solver, config.bounds, **keywords)
        except FewfieldError as error:
            if "journal of another problem" in str(error):
                raise FileError(
                    f"{journal} is the journal of another problem: the bounds, deck, command or "
                    "templates have changed; give another name with -o, or remove the journal"
                ) from error
            if "needs two good solves" in str(error):
                raise FileError(f"{error}; to try them again, remove {journal}") from error
            raise


@contextmanager
def _executor(workers: int) -> Iterator[Executor | None]:
    """Threads suffice, since each only waits for a process."""
    if workers == 1:
        yield None
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield pool
    finally:
        with children.stopping():
            pool.shutdown(cancel_futures=True)


def _report(run: Run) -> None:
    for name, (low, high) in run.model.bounds.items():
        show("parameter", f"{name}, {low:g} to {high:g}")
    failures = run.failures
    note = f", of which {len(failures)} failed; the model is unchecked near those"
    show("solves", f"{run.n_solves}{note if failures else ''}")
    for parameters, reason in failures:
        where = ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
        show("failed", f"{where}: {reason}")
    show("estimated error", f"{run.error:.2g}, for a tol of {run.tol:g}")
    advice = "NOT converged; raise max_solves, and the same command goes on"
    show("result", "converged" if run.converged else advice)
