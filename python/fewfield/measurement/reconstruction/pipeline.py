"""From samples of a field to currents that radiate it."""

from typing import NamedTuple

import numpy as np

from fewfield._support import checks, memory, progress, text
from fewfield._support.arrays import Complexes, Indices
from fewfield._support.errors import InputError
from fewfield._support.threads import use_threads
from fewfield.fields import FarField, NearField
from fewfield.linalg.cgls import iterative_bytes, iterative_fit
from fewfield.linalg.evidence import Evidence
from fewfield.linalg.outliers import FixedFit, Outliers, find_outliers
from fewfield.linalg.regression import Quality
from fewfield.linalg.spectrum import spectrum_bytes
from fewfield.measurement.readings import peaks, readings, without_copies
from fewfield.measurement.reconstruction.dense_fit import against_peak_db, error_draws, factor
from fewfield.measurement.reconstruction.fit import Fit
from fewfield.measurement.reconstruction.mistakes import (
    Symptoms,
    naming_millimetres,
    symptoms,
    warn_of_bad_readings,
    warn_of_mistakes,
)
from fewfield.measurement.reduced_model.field_modes import ReducedModel
from fewfield.sources.operators.radiation import Currents, Radiation, radiation
from fewfield.sources.probes.placement import Probes
from fewfield.sources.probes.probe import Probe
from fewfield.sources.source import Source, require_source

# The direct fit's time grows as the cube of this size, and is some minutes here.
LARGEST_DIRECT = 6000
_FEWEST_SITES_TO_ITERATE = 50
_UNSEEN_SHARE, _MOST_UNSEEN = 0.1, 400
# Bad readings matter once they hold half as much of the misfit as all the others.
_SPOILING = 0.5


def reconstruct(
    samples: FarField | NearField,
    sources: Source | ReducedModel,
    *,
    method: str = "auto",
    dynamic_range_db: float | None = None,
    component: str | None = None,
    probe: Probe | None = None,
    drop_bad: bool = False,
    seed: int = 0,
    threads: int | None = None,
) -> Fit:
    """Fit currents to samples of a field, and estimate the error between the samples.

    Parameters
    ----------
    samples : FarField or NearField
        At any positions, in one or two polarisations. Each frequency is fitted on its own.
    sources : Plane, Box, Cylinder, Sphere, Mesh, Dipoles or ReducedModel
        Where the currents are. A surface must hold, or cover, all that radiates.
    method : {"auto", "weighted", "iterative", "truncated"}
        "weighted" damps each mode by how far it stands above the noise, which it finds from the
        samples. "iterative" needs no matrix, and stops by readings that it leaves out. "auto"
        iterates when both readings and unknowns pass 6,000, or memory is short. "truncated" is the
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
        Naming the likely mistake: a surface too small, too few samples, the opposite time
        convention, millimetres taken for metres, or bad readings.
    """
    given = readings(samples, component, probe)
    probes, values = without_copies(*given)
    checks.instance("drop_bad", drop_bad, bool, np.bool_)
    freq, scales = samples.freq_hz, peaks(values, samples.freq_hz)
    checks.choice("method", method, ("auto", "weighted", "iterative", "truncated"))
    checks.count("seed", seed, least=0)
    model = sources if isinstance(sources, ReducedModel) else None
    source = sources.surface if isinstance(sources, ReducedModel) else sources
    require_source("sources", source)
    floor = _floor(method, dynamic_range_db, model)
    if model and not np.allclose(freq, model.freq_hz, rtol=1e-6):
        raise InputError(
            f"the samples are at {text.band(freq)} and the reduced model at "
            f"{text.band(model.freq_hz)}; make one for each frequency, or pass its surface"
        )
    with naming_millimetres(source, freq.max()):
        highest = radiation(source, freq.max(), probes)
        elements, iterate = highest.currents.elements, _must_iterate(method, highest)

    parts = []
    with use_threads(threads):
        span = None
        if model and method == "truncated":
            span = model.currents / elements.units[:, None] / model.singular_values[: model.order]
        for index in progress.track("Frequencies", range(len(freq))):
            operator = Radiation(Currents(elements, freq[index]), probes)
            y = values[index] / scales[index]
            if iterate:
                parts.append(_iterative(operator, y, seed, drop_bad))
            else:
                parts.append(_direct(operator, y, seed, drop_bad, source, span, floor))
        bad = [_given_rows(samples, given, probes, values, part.outliers.rows) for part in parts]
        spoiled = np.flatnonzero([part.outliers.excess > _SPOILING for part in parts])
        if len(spoiled) and not drop_bad:
            warn_of_bad_readings(freq[spoiled], [bad[index] for index in spoiled])
        warn_of_mistakes(source, freq, [part.symptoms for part in parts], trials=span is None)

    units = scales[:, None] * elements.units
    levels = against_peak_db([part.quality for part in parts])
    fit = Fit(source, freq, units * [part.unknowns for part in parts], *levels, bad)
    draws = None if iterate else units[:, None] * np.array([part.draws for part in parts])
    return fit._of_scan(probes.sites[0], probes.far, draws)


class _Part(NamedTuple):
    """The fit at one frequency."""

    unknowns: Complexes
    quality: Quality
    draws: Complexes | None
    outliers: Outliers
    symptoms: Symptoms


def _direct(
    operator: Radiation,
    y: Complexes,
    seed: int,
    drop_bad: bool,
    source: Source,
    span: Complexes | None,
    floor: float | None,
) -> _Part:
    spectrum, regression = factor(operator, source, seed, span)
    given = Evidence(spectrum, y)
    outliers = find_outliers(given, operator.probes.positions)
    sound = given.of(outliers.mended) if len(outliers.rows) else given
    used = sound if drop_bad else given
    weights, quality = regression.fit(used.y, used.projection, used.outside, floor)
    x, errors = spectrum.solution(weights), error_draws(spectrum, regression, quality, floor, seed)
    if span is not None:
        x, errors = span @ x, span @ errors
    judged = quality
    if used is not sound:
        judged = regression.fit(sound.y, sound.projection, sound.outside, floor)[1]
    return _Part(x, quality, errors.T, outliers, symptoms(operator, sound, judged))


def _iterative(operator: Radiation, y: Complexes, seed: int, drop_bad: bool) -> _Part:
    x, quality = _iterate(operator, y, seed)
    fit = FixedFit(y, operator.forward(x))
    outliers = find_outliers(fit, operator.probes.positions)
    fit = fit.of(outliers.mended)
    if drop_bad and len(outliers.rows):
        rest = np.setdiff1d(np.arange(len(y)), outliers.rows)
        operator = Radiation(operator.currents, operator.probes[rest])
        x, quality = _iterate(operator, y[rest], seed)
        fit = FixedFit(y[rest], operator.forward(x))
    return _Part(x, quality, None, outliers, symptoms(operator, fit, quality))


def _given_rows(
    samples: FarField | NearField,
    given: tuple[Probes, Complexes],
    probes: Probes,
    values: Complexes,
    rows: Indices,
) -> Indices:
    """The rows of the samples that hold some of the distinct readings, copies included."""
    found = np.zeros(len(given[0]), dtype=bool)
    for row in rows:
        same = np.all(given[0].positions == probes.positions[row], axis=1)
        same &= np.all(given[0].polarization == probes.polarization[row], axis=1)
        found[same] |= np.all(given[1][:, same] == values[:, [row]], axis=0)
    count = len(samples.theta_deg) if isinstance(samples, FarField) else len(found)
    return np.unique(np.flatnonzero(found) % count)


def _floor(method: str, dynamic_range_db: float | None, model: ReducedModel | None) -> float | None:
    """The least singular value that a truncated fit keeps, against the largest."""
    if method == "truncated" and model is None:
        range_db = 50 if dynamic_range_db is None else dynamic_range_db
        return 10 ** (-checks.positive("dynamic_range_db", range_db) / 20)
    if dynamic_range_db is not None:
        raise InputError("dynamic_range_db is for method='truncated' on a surface; leave it out")
    return 0.0 if method == "truncated" else None


def _must_iterate(method: str, operator: Radiation) -> bool:
    shape, enough = operator.shape, len(operator.probes.sites[0]) >= _FEWEST_SITES_TO_ITERATE
    too_large = min(shape) > LARGEST_DIRECT or spectrum_bytes(shape) > memory.available()
    iterate = method == "iterative" or (method == "auto" and too_large and enough)
    if iterate and not enough:
        raise InputError(f"the iterative method needs {_FEWEST_SITES_TO_ITERATE} positions or more")
    memory.require(
        iterative_bytes(shape) if iterate else spectrum_bytes(shape),
        f"fitting {shape[1]:,} unknowns to {shape[0]:,} readings",
        "use fewer readings, a smaller surface or a larger cell_m",
    )
    return iterate


def _iterate(operator: Radiation, y: Complexes, seed: int) -> tuple[Complexes, Quality]:
    sites, site = operator.probes.sites
    count = min(int(_UNSEEN_SHARE * len(sites)), _MOST_UNSEEN)
    unseen = np.random.default_rng(seed).choice(len(sites), count, replace=False)
    return iterative_fit(operator, y, np.isin(site, unseen))
