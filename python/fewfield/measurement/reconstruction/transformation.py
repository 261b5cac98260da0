"""From samples of a field to currents that radiate it."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from fewfield._support.arrays import Complexes
from fewfield._support.errors import FewfieldError
from fewfield._support.threads import use_threads
from fewfield.fields import FarField, NearField
from fewfield.fields.caveats import TERMS
from fewfield.measurement.budget.range_errors import RangeErrors
from fewfield.measurement.locating.finding import find_surface, widened
from fewfield.measurement.reconstruction.fit import Fit
from fewfield.measurement.reconstruction.pipeline import Pipeline, Result, levels_db
from fewfield.measurement.reduced_model.field_modes import ReducedModel
from fewfield.sources.probes.probe import Probe
from fewfield.sources.source import Source

# Currents of this many times the power that the readings need are straining to reach them.
_CRAMPED = 2.0


def reconstruct(
    samples: FarField | NearField,
    sources: Source | ReducedModel | None = None,
    *,
    method: str = "auto",
    dynamic_range_db: float | None = None,
    component: str | None = None,
    probe: Probe | None = None,
    drop_bad: bool = False,
    range_errors: RangeErrors | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Fit:
    """Fit currents to samples of a field, and estimate the error between the samples.

    Parameters
    ----------
    samples : FarField or NearField
        At any positions, in one or two polarisations. Each frequency is fitted on its own.
        Readings with the same position and polarisation are averaged.
    sources : Plane, Box, Cylinder, Sphere, Mesh, Dipoles or ReducedModel, optional
        Where the currents are. A surface must hold, or cover, all that radiates. By default one is
        found from the scan, and `Fit.sources` says which; a scan too sparse for that is refused.
    method : {"auto", "weighted", "iterative", "truncated"}
        "weighted" is Tikhonov regularisation, with its parameter chosen by marginal likelihood.
        "iterative" is conjugate gradients, by FFTs where the scan allows. "auto" iterates on many
        thousands of readings and unknowns, or when memory is short. "truncated" is the
        least-squares fit of Corre et al. (2022): in the modes of a `ReducedModel` if that is what
        `sources` is, and otherwise in those of the samples' own positions.
    dynamic_range_db : float, optional
        For "truncated" on a surface, how far down the modes are kept; by default 50.
    component : {"theta", "phi", "h", "v"}, optional
        For a far field of which only this component was measured; h and v are Ludwig's third.
    probe : Probe, optional
        The antenna that took the readings of a near field. By default it is ideal.
    drop_bad : bool
        Whether to leave out the readings that `Fit.bad_readings` lists.
    range_errors : RangeErrors, optional
        What `Fit.far_error_db`, `Fit.budget` and the deviation count besides noise and gaps.
        Drift between returns to a position, and reflections between two distances, are measured
        from the scan in any case. The rows are taken to be in the order of measurement.
    seed : int
        Chooses the places at which the error is estimated.
    threads : int, optional
        By default all usable cores, up to ``OMP_NUM_THREADS``.

    Returns
    -------
    Fit

    Warns
    -----
    FewfieldWarning
        Naming the likely cause: a surface too small, samples too few or missing, no phase, drift,
        an aborted scan, the opposite time convention, millimetres taken for metres, or bad
        readings.
    """

    def swept(sources: Source | ReducedModel) -> tuple[Pipeline, list[Result]]:
        pipeline = Pipeline(
            samples, sources, component, probe, seed, method, dynamic_range_db, range_errors
        )
        return pipeline, pipeline.sweep(samples, drop_bad)

    with use_threads(threads):
        if sources is not None:
            return fit_of(*swept(sources), drop_bad)
        best = swept(surface := find_surface(samples, component))
        # It was sought at one frequency, and at another more of the antenna may radiate.
        if _source_power(best[1]) > _CRAMPED:
            with suppress(FewfieldError):  # it may reach the probes
                other = swept(widened(surface, samples.freq_hz.mean()))
                best = min(best, other, key=lambda found: _source_power(found[1]))
        return fit_of(*best, drop_bad)


def _source_power(results: Sequence[Result]) -> float:
    return max(each.symptoms.source_power for each in results)


def fit_of(pipeline: Pipeline, results: Sequence[Result], drop_bad: bool) -> Fit:
    """From the results of all frequencies, of which it warns."""
    caveats = pipeline.warn(results, drop_bad)
    error_db, noise_db = levels_db(results)
    return Fit._adopt(
        {
            "sources": pipeline.settled,
            "freq_hz": pipeline.freq_hz,
            "error_db": error_db,
            "noise_db": noise_db,
            "bad_readings": tuple(each.bad_rows for each in results),
            "_unknowns": np.array([each.values for each in results]),
            "_draws": np.array([r.draws for r in results]),
            "_outside": np.array([each.outside for each in results]),
            "_terms": tuple(
                (name, _stacked(results, name))
                for name in TERMS
                if any(name in each.terms for each in results)
            ),
            "_measured": tuple(tuple(each.measured.items()) for each in results),
            "_caveats": caveats,
            "_sites": pipeline.probes.sites[0],
            "_far": pipeline.probes.far,
            "_elements": pipeline.elements,
        }
    )


def _stacked(results: Sequence[Result], term: str) -> Complexes:
    """(F, n, K), with zeros where a frequency has fewer rows."""
    parts = [each.terms.get(term, np.zeros((0, len(each.values)), complex)) for each in results]
    most = max(map(len, parts))
    return np.array([np.pad(part, ((0, most - len(part)), (0, 0))) for part in parts])
