"""What a worker does with one scan. It touches no file."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from fewfield._support import progress
from fewfield._support.arrays import Complexes
from fewfield._support.errors import FewfieldError, FewfieldWarning
from fewfield.batches.summary import Row
from fewfield.fields import Directions, FarField, NearField
from fewfield.fields.error_measures import to_db
from fewfield.formats.dispatch import FORMATS
from fewfield.measurement import PreparedReconstruction, reconstruct
from fewfield.sources import Probe
from fewfield.sources.source import Source


class Part(NamedTuple):
    """The pattern of a scan at some of its frequencies."""

    e_theta: Complexes
    e_phi: Complexes
    rows: list[Row]


class Finished(NamedTuple):
    """The pattern at all of them, as the text of its file."""

    text: list[str]
    rows: list[Row]


@dataclass(frozen=True)
class Job:
    """The readings of one scan, and what is known of its other frequencies."""

    samples: FarField | NearField
    earlier: Sequence[Part] = ()
    is_last: bool = True


@dataclass(frozen=True)
class Work:
    """Reconstructs scans that share their positions: each on its own, unless it is prepared."""

    sources: Source
    grid: Directions
    component: str | None
    probe: Probe | None
    format: str
    prepared: PreparedReconstruction | None = None

    def __call__(self, job: Job) -> Part | Finished | str:
        """The outcome, or why there is none."""
        try:
            with progress.on_progress(lambda *_: None):
                part = self._part(job.samples)
                return self._finished([*job.earlier, part]) if job.is_last else part
        except Exception as error:
            return reason(error)

    def _part(self, samples: FarField | NearField) -> Part:
        theta, phi = self.grid.theta_deg, self.grid.phi_deg
        with noting() as doubts:
            if self.prepared:
                field, error_db, noise_db = self.prepared.apply(samples)
                far = cast(FarField, field)
            else:
                fit = reconstruct(samples, self.sources, component=self.component, probe=self.probe)
                far, error_db, noise_db = fit.far_field(theta, phi), fit.error_db, fit.noise_db
        level = far._magnitude()
        peak = level.argmax(axis=1)
        # At a pole, rounding alone would choose phi.
        peak_phi = np.where(theta[peak] % 180 == 0, 0, phi[peak])
        levels = np.round([to_db(level.max(axis=1)), error_db, noise_db], 3)
        table = np.column_stack([far.freq_hz, levels[0], theta[peak], peak_phi, *levels[1:]])
        rows = [Row("", "ok", *numbers) for numbers in table.tolist()]
        return Part(far.e_theta, far.e_phi, with_warnings(rows, doubts))

    def _finished(self, parts: list[Part]) -> Finished:
        rows = [row for part in parts for row in part.rows]
        pattern = FarField(
            np.array([row.freq_hz for row in rows]),
            self.grid.theta_deg,
            self.grid.phi_deg,
            np.concatenate([part.e_theta for part in parts]),
            np.concatenate([part.e_phi for part in parts]),
        )
        write = FORMATS[self.format].write
        assert write
        return Finished(list(write(pattern)), rows)


def with_warnings(rows: Sequence[Row], doubts: Sequence[str]) -> list[Row]:
    """The rows with further warnings."""
    if not doubts:
        return list(rows)
    return [
        row._replace(status="warning", warnings=" | ".join(filter(None, [*doubts, row.warnings])))
        for row in rows
    ]


@contextmanager
def noting() -> Iterator[list[str]]:
    """Gives a list that holds the library's warnings once the block has ended."""
    doubts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FewfieldWarning)
        yield doubts
    ours = (FewfieldWarning, RuntimeWarning)
    doubts += dict.fromkeys(str(each.message) for each in caught if each.category in ours)


def reason(error: Exception) -> str:
    """The message of a scan that failed."""
    return str(error) if isinstance(error, FewfieldError) else f"{type(error).__name__}: {error}"
