"""The one pipeline behind every reconstruction: prepare for the positions, apply to the readings.

`reconstruct` prepares and applies one frequency after another. A prepared reconstruction and a
batch keep their solvers, and apply them to many scans.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fewfield._support import checks, memory, progress, text
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.errors import InputError, keyword
from fewfield.fields import Directions, FarField, NearField
from fewfield.fields.error_measures import to_db
from fewfield.fields.uncertainty import Uncertainty
from fewfield.linalg.cgls import iterative_bytes
from fewfield.linalg.modes import GramModes, Modes, modes_bytes
from fewfield.linalg.operator import Dense, Operator, row_powers, times
from fewfield.measurement.readings import Layout, Repeats, field_on, peaks, readings, require_signal
from fewfield.measurement.reconstruction import mistakes
from fewfield.measurement.reconstruction.check_points import gaps
from fewfield.measurement.reconstruction.estimate import CheckPoints
from fewfield.measurement.reconstruction.solvers import DirectSolver, IterativeSolver
from fewfield.measurement.reconstruction.valid_region import valid_region
from fewfield.measurement.reduced_model.field_modes import ReducedModel
from fewfield.sources.operators.radiation import Currents, Radiation, radiation
from fewfield.sources.probes.placement import Probes
from fewfield.sources.probes.probe import Probe
from fewfield.sources.source import Source, require_source

# The direct fit's time grows as the cube of this size, and is some minutes here.
LARGEST_DIRECT = 6000
_FEWEST_SITES_TO_ITERATE = 50
# The error is checked at more places where that is cheap, since a few of them hold most of it.
_FEWEST_CHECKS, _MOST_CHECKS, _CHEAP_PRODUCTS = 320, 1600, 3.5e9
# Bad readings matter once they hold half as much of the misfit as all the others.
_SPOILING = 0.5


class Result(NamedTuple):
    """Of one frequency, in the unit of the readings and the rows of the samples."""

    values: Complexes
    draws: Complexes | None
    error_db: float
    noise_db: float
    bad_rows: Indices
    spoiled: bool
    symptoms: mistakes.Symptoms


class Pipeline:
    """For the frequencies, positions and polarisations of `like`. `reconstruct` has the arguments.

    Attributes
    ----------
    probes : Probes
        The distinct ones, into which `repeats` merges the readings.
    settled : Source
        With its cells fixed, which are the `elements`.
    """

    def __init__(
        self,
        like: FarField | NearField,
        sources: Source | ReducedModel,
        component: str | None = None,
        probe: Probe | None = None,
        seed: int = 0,
        method: str = "weighted",
        dynamic_range_db: float | None = None,
    ) -> None:
        self.repeats = Repeats(readings(like, component, probe)[0])
        self.probes, self.freq_hz, self.component = self.repeats.distinct, like.freq_hz, component
        self._method = checks.choice(
            "method", method, ("auto", "weighted", "iterative", "truncated")
        )
        self._seed = checks.count("seed", seed, least=0)
        model = sources if isinstance(sources, ReducedModel) else None
        self.sources = sources.surface if isinstance(sources, ReducedModel) else sources
        require_source("sources", self.sources)
        self._floor = _floor(method, dynamic_range_db, model)
        self._model = model if method == "truncated" else None
        if model and not np.allclose(self.freq_hz, model.freq_hz, rtol=1e-6):
            raise InputError(
                f"the samples are at {text.band(self.freq_hz)} and the reduced model at "
                f"{text.band(model.freq_hz)}; make one for each frequency, or pass its surface"
            )
        self.settled = self.sources._settled(top_hz := self.freq_hz.max())
        with mistakes.naming_millimetres(self.sources, top_hz):
            self.elements = radiation(self.sources, top_hz, self.probes).currents.elements
        self.shape = len(self.probes), len(self.elements)

    def prepare(self, row: int) -> DirectSolver | IterativeSolver:
        """For the unknowns at one frequency."""
        if self._iterates:
            return IterativeSolver(
                Radiation(Currents(self.elements, self.freq_hz[row]), self.probes)
            )
        return DirectSolver(*self._factor(row), self._floor, self._span)

    def prepare_outputs(self, rows: range, outputs: Probes) -> dict[int, DirectSolver]:
        """For the field at `outputs`, as matrices that need the sources no longer."""
        memory.require(
            modes_bytes(self.shape) + (len(rows) + 1) * self.held_bytes(len(outputs)),
            f"preparing {len(outputs):,} outputs from {len(self.probes):,} readings at "
            + text.band(self.freq_hz[rows]),
            "use fewer outputs, readings or frequencies",
        )
        solvers = {}
        for row in progress.track("Frequencies", rows):
            wanted = radiation(self.settled, self.freq_hz[row], outputs)
            modes, check_points = self._factor(row)
            held = Modes(modes.eigenvalues, modes.left(slice(None)), modes.images_in(wanted))
            solvers[row] = DirectSolver(held, check_points)
        return solvers

    def held_bytes(self, n_outputs: int) -> float:
        """Of each solver from `prepare_outputs`."""
        return 16.0 * (len(self.probes) + n_outputs + 3 * _MOST_CHECKS) * min(self.shape)

    def apply(
        self,
        samples: FarField | NearField,
        solvers: Iterable[tuple[int, DirectSolver | IterativeSolver]],
        drop_bad: bool = False,
    ) -> list[Result]:
        """To the frequencies that have solvers, each given with its row."""
        checks.instance("drop_bad", drop_bad, bool, np.bool_)
        listed = readings(samples, self.component)[1]
        scales, results = peaks(listed, self.freq_hz), []
        n_rows = len(samples.theta_deg if isinstance(samples, FarField) else samples.points_m)
        for row, solver in solvers:
            given = listed[row] / scales[row]
            y, scatter = self.repeats.average(given)
            peaks(y[None], self.freq_hz[[row]])  # repeats may cancel
            found = solver.solve(self.probes, y, drop_bad, self._seed)
            del solver
            quality, outliers = found.quality, found.outliers
            if drop_bad:
                scatter[outliers.rows] = 0
            # Averaging has hidden this part of the noise, which a new reading would have.
            hidden = np.sqrt(scatter.mean() * np.array([np.pi / 4, 1]))
            levels = to_db(np.hypot([quality.error, quality.noise], hidden) / quality.peak)
            bad = self.repeats.contradicted(given, outliers.rows, outliers.imputed)
            results.append(
                Result(
                    scales[row] * found.values,
                    None if found.draws is None else scales[row] * found.draws,
                    levels[0],
                    levels[1],
                    np.unique(bad % n_rows),
                    outliers.excess > _SPOILING,
                    found.symptoms,
                )
            )
        return results

    def warn(self, results: Sequence[Result], drop_bad: bool = False) -> None:
        """Of what the results of all frequencies show."""
        spoiled = [row for row, each in enumerate(results) if each.spoiled and not drop_bad]
        if spoiled:
            rows = np.unique(np.concatenate([results[row].bad_rows for row in spoiled]))
            mistakes.warn_of_bad_readings(self.freq_hz[spoiled], rows)
        found = [each.symptoms for each in results]
        setup = mistakes.Setup(self.sources, self.elements, self.probes, self._model is None)
        mistakes.warn_of_mistakes(setup, self.freq_hz, found)

    def valid(self, directions: Directions) -> Mask:
        """Which directions are in the valid region."""
        nodes_m = None if self.probes.far else self.elements.flat_nodes_m
        radial = Probes.in_directions(directions.theta_deg, directions.phi_deg, ["theta"]).positions
        return valid_region(self.probes.sites[0], nodes_m)(radial)

    @cached_property
    def _span(self) -> Complexes | None:
        if not (model := self._model):
            return None
        return model.currents / self.elements.units[:, None] / model.singular_values[: model.order]

    @cached_property
    def _iterates(self) -> bool:
        shape, enough = self.shape, len(self.probes.sites[0]) >= _FEWEST_SITES_TO_ITERATE
        too_large = min(shape) > LARGEST_DIRECT or modes_bytes(shape) > memory.available()
        iterate = self._method == "iterative" or (self._method == "auto" and too_large and enough)
        if iterate and not enough:
            raise InputError(
                f"the iterative method needs {_FEWEST_SITES_TO_ITERATE} positions or more"
            )
        with mistakes.naming_millimetres(self.sources, self.freq_hz.max()):
            memory.require(
                iterative_bytes(shape) if iterate else modes_bytes(shape),
                f"fitting {shape[1]:,} unknowns to {shape[0]:,} readings",
                f"use fewer readings, a smaller surface or a larger {keyword('cell_m')}",
            )
        return iterate

    def _factor(self, row: int) -> tuple[GramModes, CheckPoints]:
        currents = Currents(self.elements, self.freq_hz[row])

        def onto(probes: Probes) -> Operator:
            full = Radiation(currents, probes)
            return full if self._span is None else Dense(times(full, self._span))

        cheap = _CHEAP_PRODUCTS / (min(self.shape) * sum(self.shape))
        count = int(np.clip(min(cheap, 4 * self.shape[0]), _FEWEST_CHECKS, _MOST_CHECKS))
        places, rows = gaps(self.probes, self.sources, currents, count, self._seed)
        modes, between = GramModes(onto(self.probes)), onto(places)
        require_signal(modes.eigenvalues)
        return modes, CheckPoints(
            rows, modes.left(rows), modes.images_in(between), row_powers(between)
        )


def levels_db(results: Sequence[Result]) -> tuple[Reals, Reals]:
    """The error and the noise at each frequency."""
    return np.array([r.error_db for r in results]), np.array([r.noise_db for r in results])


def output_field(
    outputs: Layout, freq_hz: Reals, results: Sequence[Result], valid: Mask | None
) -> FarField | NearField:
    """From the results of solvers that were prepared for these outputs."""
    values = np.array([each.values.reshape(-1, len(outputs)).T for each in results])
    field = field_on(outputs, freq_hz, values)
    if isinstance(field, FarField) and valid is not None:
        return field._with_uncertainty(Uncertainty(valid))
    return field


def _floor(method: str, dynamic_range_db: float | None, model: ReducedModel | None) -> float | None:
    """The least singular value that a truncated fit keeps, against the largest."""
    if method == "truncated" and model is None:
        range_db = 50 if dynamic_range_db is None else dynamic_range_db
        return 10 ** (-checks.positive("dynamic_range_db", range_db) / 20)
    if dynamic_range_db is not None:
        name = keyword("dynamic_range_db")
        raise InputError(f"{name} is for the truncated method on a surface; leave it out")
    return 0.0 if method == "truncated" else None
