"""What a worker does with one scan. It touches no file."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fewfield._support import progress
from fewfield._support.arrays import Reals
from fewfield._support.errors import FewfieldError, FewfieldWarning, spelled_by
from fewfield.batches.manifest import digest
from fewfield.batches.summary import Row
from fewfield.fields import Directions, FarField, NearField
from fewfield.fields.error_measures import to_db
from fewfield.formats.dispatch import FORMATS
from fewfield.measurement import Fit, RangeErrors
from fewfield.measurement.budget.data_sheet import rounded
from fewfield.measurement.corrections.steps import Corrections
from fewfield.measurement.reconstruction.output_grid import output_grid
from fewfield.measurement.reconstruction.pipeline import Pipeline
from fewfield.measurement.reconstruction.results import Result
from fewfield.measurement.reconstruction.solvers import DirectSolver
from fewfield.measurement.reconstruction.transformation import Options, corrected_fit, fit_of
from fewfield.sources import Probe
from fewfield.sources.source import Source


@dataclass(frozen=True)
class Settings:
    """All that a result depends on, besides its scan."""

    sources: Source | None
    step_deg: float | None
    max_theta_deg: float | None
    format: str
    component: str | None
    probe: Probe | None
    select_hz: Reals | None
    hints: Mapping[str, Any]
    drop_bad: bool
    range_errors: RangeErrors | None
    corrections: Corrections
    gate: bool | float
    data_sheet: bool
    spelling: Callable[[str], str]

    def digest(self) -> str:
        """Changes with any of them but the spelling of messages."""
        hints = sorted((name, np.array(value).tolist()) for name, value in self.hints.items())
        plain = {"hints": hints, "spelling": None, "corrections": None}
        correct, disturbances, phaseless = vars(self.corrections).values()
        return digest(*(vars(self) | plain).values(), correct, *disturbances, phaseless)

    @property
    def options(self) -> Options:
        """Of each fit."""
        return Options(
            self.component, self.probe, range_errors=self.range_errors, corrections=self.corrections
        )

    def grid(self, like: FarField | NearField, sources: Source) -> Directions:
        """The directions of the patterns."""
        whole_sphere = self.format.startswith(("ffs", "sph"))
        return output_grid(like, sources, self.step_deg, self.max_theta_deg, whole_sphere)


class Finished(NamedTuple):
    """The pattern at all of them, as the text of its file."""

    text: list[str]
    rows: list[Row]
    warned: list[str]


@dataclass(frozen=True)
class Job:
    """The readings of one scan, and what is known of its other frequencies."""

    samples: FarField | NearField
    earlier: Sequence[Result] = ()


@dataclass(frozen=True)
class Work:
    """Applies prepared solvers to scans, and writes the pattern once it has all frequencies."""

    settings: Settings
    pipeline: Pipeline
    grid: Directions
    solvers: Mapping[int, DirectSolver]

    def __call__(self, job: Job) -> list[Result] | Finished | str:
        """The outcome, or why there is none."""
        try:
            return self._outcome(job)
        except Exception as error:
            return reason(error)

    def _outcome(self, job: Job) -> list[Result] | Finished:
        pipeline, drop_bad = self.pipeline, self.settings.drop_bad
        with noting(self.settings) as warned:
            own = pipeline.apply(job.samples, self.solvers, drop_bad)
            if len(results := [*job.earlier, *own]) < len(pipeline.freq_hz):
                return own
            return _finished(self.settings, fit_of(pipeline, results, drop_bad), self.grid, warned)


def fit_alone(settings: Settings, samples: FarField | NearField) -> Finished | str:
    """The outcome for a scan that shares no preparation, or why there is none."""
    try:
        with noting(settings) as warned:
            fit = corrected_fit(samples, settings.sources, settings.options, settings.drop_bad)[0]
            return _finished(settings, fit, settings.grid(samples, fit.sources), warned)
    except Exception as error:
        return reason(error)


def _finished(settings: Settings, fit: Fit, grid: Directions, warned: list[str]) -> Finished:
    sheet: list[dict[str, Any]] = [{}] * len(fit.freq_hz)
    if settings.data_sheet:
        sheet, far = fit.data_sheet(), fit._pattern(grid, fit.budget())
    else:
        far = fit.far_field(grid.theta_deg, grid.phi_deg)
    far._require_valid_peak()
    level = far._magnitude()
    theta, phi = far.theta_deg[level.argmax(axis=1)], far.phi_deg[level.argmax(axis=1)]
    phi = np.where(theta % 180 == 0, 0, phi)  # at a pole, rounding alone would choose it
    levels = np.round([to_db(level.max(axis=1)), fit.error_db, fit.noise_db], 3)
    table = np.column_stack([far.freq_hz, levels[0], theta, phi, *levels[1:]])
    write = FORMATS[settings.format.removesuffix(".gz")].write
    assert write
    added = Row._fields[Row._fields.index("message") + 1 :]
    rows = [
        Row("", "ok", *row)._replace(
            corrections=" ".join(f"{name}={size:.4g}" for name, size in found.items()),
            sources=repr(fit.sources),
            **{n: v for n, v in rounded(figures).items() if n in added},
        )
        for row, figures, found in zip(table.tolist(), sheet, fit.corrections, strict=True)
    ]
    return Finished(list(write(far)), rows, warned)


@contextmanager
def noting(settings: Settings, quiet: bool = True) -> Iterator[list[str]]:
    """Gives a list that holds the library's warnings once the block has ended."""
    warned: list[str] = []
    with (
        warnings.catch_warnings(record=True) as caught,
        progress.on_progress(lambda *_: None) if quiet else nullcontext(),
        spelled_by(settings.spelling),
    ):
        warnings.simplefilter("always", FewfieldWarning)
        yield warned
    ours = (FewfieldWarning, RuntimeWarning)
    warned += dict.fromkeys(str(each.message) for each in caught if each.category in ours)


def reason(error: Exception) -> str:
    """The message of a scan that failed."""
    return str(error) if isinstance(error, FewfieldError) else f"{type(error).__name__}: {error}"
