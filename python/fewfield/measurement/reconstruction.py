"""From samples of a field to currents that radiate it."""

import numpy as np

from fewfield._support import checks, memory, progress, text
from fewfield._support.arrays import Complexes
from fewfield._support.errors import InputError
from fewfield._support.threads import use_threads
from fewfield.fields import FarField, NearField
from fewfield.linalg.iterative import iterative_bytes, iterative_fit
from fewfield.linalg.regression import Quality
from fewfield.linalg.spectrum import spectrum_bytes
from fewfield.measurement.dense_fit import error_draws, factor, levels_db
from fewfield.measurement.fit import Fit
from fewfield.measurement.readings import peaks, readings, without_copies
from fewfield.measurement.reduced_model import ReducedModel
from fewfield.sources.radiation import Currents, Radiation, radiation
from fewfield.sources.source import Source, require_source

# The direct fit's time grows as the cube of this size, and is some minutes here.
_LARGEST_DIRECT = 6000
_FEWEST_SITES_TO_ITERATE = 50
_UNSEEN_SHARE, _MOST_UNSEEN = 0.1, 400


def reconstruct(
    samples: FarField | NearField,
    sources: Source | ReducedModel,
    *,
    method: str = "auto",
    dynamic_range_db: float | None = None,
    component: str | None = None,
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
        If the samples do not predict one another.
    """
    probes, values = without_copies(*readings(samples, component))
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
    highest = radiation(source, freq.max(), probes)
    elements, iterate = highest.currents.elements, _must_iterate(method, highest)

    unknowns, qualities, draws = [], [], []
    with use_threads(threads):
        span = None
        if model and method == "truncated":
            span = model.currents / elements.units[:, None] / model.singular_values[: model.order]
        for index in progress.track("Frequencies", range(len(freq))):
            operator = Radiation(Currents(elements, freq[index]), probes)
            y = values[index] / scales[index]
            if iterate:
                x, quality = _iterate(operator, y, seed)
            else:
                spectrum, regression = factor(operator, source, seed, span)
                weights, quality = regression.fit(y, *spectrum.project(y), floor)
                x = spectrum.solution(weights)
                errors = scales[index] * error_draws(spectrum, regression, quality, floor, seed)
                draws.append((errors if span is None else span @ errors).T * elements.units)
            unknowns.append(scales[index] * (x if span is None else span @ x))
            qualities.append(quality)
    fit = Fit(source, freq, np.array(unknowns) * elements.units, *levels_db(qualities, freq))
    return fit._of_scan(probes.sites[0], probes.far, np.array(draws) if draws else None)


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
    too_large = min(shape) > _LARGEST_DIRECT or spectrum_bytes(shape) > memory.available()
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
