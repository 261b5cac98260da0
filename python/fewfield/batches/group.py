"""The scans that share positions and frequencies, and so one preparation."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from fewfield._support.errors import InputError, LimitError
from fewfield._support.workers import Workers
from fewfield.batches.disk_cache import DiskCache, disk_cache_in
from fewfield.batches.manifest import digest
from fewfield.batches.work import Finished, Job, Settings, Work, fit_alone, noting, reason
from fewfield.fields import Directions, FarField, NearField
from fewfield.formats import read
from fewfield.linalg.modes import modes_bytes
from fewfield.measurement import time_gate
from fewfield.measurement.readings import peaks, readings
from fewfield.measurement.reconstruction.pipeline import Pipeline

# A model on its way to the workers exists three times: made, packed and received.
_COPIES = 3


class Runner:
    """Takes scans to the workers, and hands each outcome to `deliver` as it arrives.

    It holds one preparation at a time, and only the scans that are on their way.
    """

    def __init__(
        self,
        settings: Settings,
        workers: Workers,
        folder: Path,
        scans: DiskCache,
        deliver: Callable[[Path, Finished | str], None],
    ) -> None:
        self._settings, self._workers, self._folder = settings, workers, folder
        self._cached, self._deliver = scans, deliver
        self._warned: dict[Path, list[str]] = {}
        self._left: dict[Path, None] = {}

    def admit(self, path: Path) -> str:
        """Read a scan, and give its layout, which is equal for all that can share a preparation."""
        settings = self._settings
        with noting(settings) as self._warned[path]:
            samples = read(path, **settings.hints)
        if settings.gate:
            samples = time_gate(samples, None if settings.gate is True else settings.gate)
        if settings.select_hz is not None:
            samples = samples.select(settings.select_hz)
        probes, values = readings(samples, settings.component)
        # A scan of zeros is refused here, or each rerun would prepare for it.
        peaks(values, samples.freq_hz)
        self._cached.put(path, samples)
        return digest(probes.far, samples.freq_hz, probes.positions, probes.polarization)

    def run_each(self, paths: Sequence[Path]) -> None:
        """Scans that share nothing. Each is fitted by a worker, with no preparation."""
        self._left = dict.fromkeys(paths)
        for path, outcome in self._workers.map(partial(fit_alone, self._settings), self._scans()):
            self._end(path, outcome)

    def run_group(self, paths: Sequence[Path]) -> None:
        """Scans of one layout, in as many bands of frequencies as memory calls for."""
        self._left = dict.fromkeys(paths)
        (like,) = self._cached.get(paths[0])
        settings, count = self._settings, len(like.freq_hz)
        if (sources := settings.sources) is None or not settings.corrections.keep_the_operator:
            self.run_each(paths)
            return
        try:
            pipeline = Pipeline(like, sources, *settings.options)
            grid = settings.grid(like, sources)
            room = self._workers.room() - modes_bytes(pipeline.shape)
            at_once = int(room / (_COPIES * pipeline.held_bytes(2 * max(pipeline.shape))))
            if at_once < 1 or pipeline.iterates:
                self.run_each(paths)
                return
            with disk_cache_in(self._folder) as cache:
                for start in range(0, count, at_once):
                    if self._left:
                        self._run_band(pipeline, grid, range(count)[start : start + at_once], cache)
        except (InputError, LimitError) as error:
            for path in list(self._left):
                self._end(path, reason(error))

    def _run_band(
        self, pipeline: Pipeline, grid: Directions, rows: range, cache: DiskCache
    ) -> None:
        with noting(self._settings, quiet=False) as warned:
            solvers = pipeline.prepare_shared(rows)
        work = Work(self._settings, pipeline, grid, solvers)
        is_last = rows.stop == len(pipeline.freq_hz)

        def jobs() -> Iterator[tuple[Path, Job]]:
            for path, samples in self._scans():
                self._warned[path] += warned
                yield (
                    path,
                    Job(
                        samples,
                        [each for band in cache.get(path) for each in band] if is_last else (),
                    ),
                )

        for path, outcome in self._workers.map(work, jobs()):
            if isinstance(outcome, list):
                cache.put(path, outcome)
            else:
                self._end(path, outcome)

    def _scans(self) -> Iterator[tuple[Path, FarField | NearField]]:
        return ((path, self._cached.get(path)[0]) for path in list(self._left))

    def _end(self, path: Path, outcome: Finished | str) -> None:
        del self._left[path]
        warned = self._warned.pop(path)
        if isinstance(outcome, Finished) and (warned := warned + outcome.warned):
            joined = " | ".join(dict.fromkeys(warned))
            rows = [row._replace(status="warning", warnings=joined) for row in outcome.rows]
            outcome = outcome._replace(rows=rows)
        self._deliver(path, outcome)
