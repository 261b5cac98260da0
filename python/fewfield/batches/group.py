"""The scans that share positions and frequencies, and so one preparation."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from fewfield._support import progress
from fewfield._support.arrays import Reals
from fewfield._support.errors import FewfieldError
from fewfield._support.workers import Workers
from fewfield.batches.disk_cache import DiskCache, disk_cache_in
from fewfield.batches.manifest import digest
from fewfield.batches.work import Finished, Job, Part, Work, noting, reason, with_warnings
from fewfield.fields import Directions, FarField, NearField
from fewfield.formats import read
from fewfield.linalg.spectrum import spectrum_bytes
from fewfield.measurement import PreparedReconstruction
from fewfield.measurement.readings import peaks, readings
from fewfield.measurement.reconstruction.mistakes import naming_millimetres
from fewfield.measurement.reconstruction.output_grid import is_above, usual_step_deg
from fewfield.measurement.reconstruction.pipeline import LARGEST_DIRECT
from fewfield.sources import Probe
from fewfield.sources.operators.radiation import radiation
from fewfield.sources.source import Source

# A model on its way to the workers exists three times: made, packed and received.
_COPIES = 3
# Rows that a preparation keeps beside readings and outputs, to estimate the error.
_CHECK_ROWS = 4500


@dataclass(frozen=True)
class Settings:
    """All that a result depends on, besides its scan."""

    sources: Source
    step_deg: float | None
    max_theta_deg: float | None
    format: str
    component: str | None
    probe: Probe | None
    select_hz: Reals | None
    hints: Mapping[str, Any]

    def digest(self) -> str:
        """Changes with any of them."""
        hints = sorted((name, np.array(value).tolist()) for name, value in self.hints.items())
        return digest(*{**vars(self), "hints": hints}.values())

    def work(self, like: FarField | NearField) -> Work:
        """With cells and directions that suit the highest frequency."""
        top_hz, kind = like.freq_hz.max(), self.format.removesuffix(".gz")
        with naming_millimetres(self.sources, top_hz):
            nodes = self.sources._elements(top_hz).flat_nodes_m
        last_deg = self.max_theta_deg or (90 if kind != "ffs" and is_above(like, nodes) else 180)
        grid = Directions.equiangular(self.step_deg or usual_step_deg(nodes, top_hz), last_deg)
        return Work(self.sources._settled(top_hz), grid, self.component, self.probe, kind)

    def fit(self, samples: FarField | NearField) -> Finished | str:
        """The outcome for a scan on its own."""
        try:
            return cast(Finished | str, self.work(samples)(Job(samples)))
        except FewfieldError as error:
            return reason(error)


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
        self._doubts: dict[Path, list[str]] = {}
        self._left: dict[Path, None] = {}

    def admit(self, path: Path) -> str:
        """Read a scan, and give its layout, which is equal for all that can share a preparation."""
        settings = self._settings
        with noting() as self._doubts[path], progress.on_progress(lambda *_: None):
            samples = read(path, **settings.hints)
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
        for path, outcome in self._workers.map(self._settings.fit, self._scans()):
            self._end(path, outcome)

    def run_group(self, paths: Sequence[Path]) -> None:
        """Scans of one layout, in as many bands of frequencies as memory calls for."""
        self._left = dict.fromkeys(paths)
        (like,) = self._cached.get(paths[0])
        try:
            work = self._settings.work(like)
            at_once = _frequencies_at_once(like, work, self._workers.room())
        except FewfieldError as error:
            self._fail_all(error)
            return
        if not at_once:
            self.run_each(list(self._left))
            return
        with disk_cache_in(self._folder) as cache:
            for start in range(0, len(like.freq_hz), at_once):
                if self._left:
                    self._run_band(like, work, like.freq_hz[start : start + at_once], cache)

    def _run_band(
        self, like: FarField | NearField, work: Work, band_hz: Reals, cache: DiskCache
    ) -> None:
        try:
            with noting() as doubts:
                prepared = PreparedReconstruction(
                    like.select(band_hz),
                    work.sources,
                    work.grid,
                    component=work.component,
                    probe=work.probe,
                )
        except FewfieldError as error:
            self._fail_all(error)
            return
        is_last = bool(band_hz[-1] == like.freq_hz[-1])

        def jobs() -> Iterator[tuple[Path, Job]]:
            for path, samples in self._scans():
                self._doubts[path] += doubts
                earlier = cache.get(path) if is_last else ()
                yield path, Job(samples.select(band_hz), earlier, is_last)

        for path, outcome in self._workers.map(replace(work, prepared=prepared), jobs()):
            if isinstance(outcome, Part):
                cache.put(path, outcome)
            else:
                self._end(path, outcome)

    def _scans(self) -> Iterator[tuple[Path, FarField | NearField]]:
        return ((path, self._cached.get(path)[0]) for path in list(self._left))

    def _end(self, path: Path, outcome: Finished | str) -> None:
        del self._left[path]
        doubts = list(dict.fromkeys(self._doubts.pop(path)))
        if isinstance(outcome, Finished):
            outcome = outcome._replace(rows=with_warnings(outcome.rows, doubts))
        self._deliver(path, outcome)

    def _fail_all(self, error: Exception) -> None:
        for path in list(self._left):
            self._end(path, reason(error))


def _frequencies_at_once(like: FarField | NearField, work: Work, room: float) -> int:
    """How many can be prepared together; none if even one is too large."""
    probes = readings(like, work.component, work.probe)[0]
    shape = radiation(work.sources, like.freq_hz.max(), probes).shape
    if min(shape) > LARGEST_DIRECT:
        return 0
    each = 16.0 * (len(probes) + 2 * len(work.grid) + _CHECK_ROWS) * min(shape)
    return max(0, int((room - spectrum_bytes(shape)) / (_COPIES * each)))
