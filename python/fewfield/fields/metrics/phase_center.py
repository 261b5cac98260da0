"""The point from which the phase of the main beam is flattest.

No phase is ever unwrapped. The steps of phase between neighbouring samples place the centre
roughly; with that taken out, what is left is small enough to be fitted as it is.
"""

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield.fields.metrics.beam import Beam

# The polarisation is taken from the beam down to this share of its peak power.
_TOP = 0.8
# Steps of phase that agree less well than this with their fit are taken to have wrapped.
_COHERENT = 0.9
# On a regular grid, aliases fit almost equally well. This much per cycle favours the nearest.
_ALIAS_PENALTY = 0.02
# The search for a wrapped centre reaches this many cycles per step, and scores so many steps.
_MOST_CYCLES = 2
_SEARCH_LINKS = 200
# A direction in which the samples vary this much less than in the widest is left undetermined.
_FLAT = 1e-6
_MOST_ITERATIONS = 20


def locate_m(beam: Beam, level_db: float) -> Reals:
    """The centre (3,) that fits the beam down to `level_db` below its peak.

    Only samples are used, since those of a distant antenna may be too coarse to interpolate.
    """
    directions = beam.coverage.unit_vectors[0]
    co_polar, weights = _main_beam(beam, 10 ** (-level_db / 10))
    inside = weights > 0
    first, second = _links_among(beam, inside)
    chords = directions[second] - directions[first]
    if not np.any(np.abs(chords) > _FLAT):
        raise beam.error(
            f"no two neighbouring samples lie within {level_db:g} dB of the peak",
            "the phase centre needs a finer step or a greater level_db",
        )
    rough = _from_steps(chords, co_polar[second] * co_polar[first].conj())
    center = _from_phases(directions[inside], co_polar[inside], weights[inside], rough)
    return center * SPEED_OF_LIGHT / (2 * np.pi * beam.freq_hz)


def _main_beam(beam: Beam, share: float) -> tuple[Complexes, Reals]:
    """The co-polar field (N,), and weights (N,) that are zero outside the main beam."""
    coverage, best = beam.coverage, beam.power.round(12).argmax()
    directions = coverage.unit_vectors[0]
    links = _links_among(beam, beam.power > share)
    graph = scipy.sparse.coo_array((np.ones(links.shape[1]), tuple(links)), (len(directions),) * 2)
    _, lobe = scipy.sparse.csgraph.connected_components(graph, directed=False)
    # Behind an antenna that radiates all round, the sign of the field can turn.
    area = 1.0 * (lobe == lobe[best]) * (directions @ directions[best] > 0)
    if coverage.solid_angles.any():
        area *= np.abs(coverage.solid_angles)

    def fading(power: Reals, floor: float) -> Reals:
        """Weights that reach zero at the rim, so that the result hardly depends on the grid."""
        return area * np.maximum(power - floor * power[best], 0)

    # The field is projected on one fixed vector, the strongest polarisation of the beam's top.
    # That adds no phase of its own, as a circular basis on theta and phi would.
    coherency = (beam.field.T * fading(beam.power, _TOP)) @ beam.field.conj()
    co_polar = beam.field @ np.linalg.eigh(coherency)[1][:, -1].conj()
    return co_polar, fading(np.abs(co_polar) ** 2, share)


def _links_among(beam: Beam, samples: Mask) -> Indices:
    first, second = links = beam.coverage.links
    return links[:, samples[first] & samples[second]]


def _from_steps(chords: Reals, steps: Complexes) -> Reals:
    """The centre times k, from the chords (L, 3) between neighbours and their steps of phase."""
    lengths, weights = np.linalg.norm(chords, axis=1), np.abs(steps)
    typical = float(np.median(lengths[lengths > _FLAT]))
    # The centre at which the phase turns by one cycle over a typical chord.
    cycle = 2 * np.pi / typical

    def merit(center: Reals) -> float:
        coherence = (steps * np.exp(-1j * chords @ center)).real.sum() / weights.sum()
        return coherence - _ALIAS_PENALTY * np.linalg.norm(center) / cycle

    def refined(center: Reals) -> Reals:
        for _ in range(_MOST_ITERATIONS):
            change = _solve(chords, np.angle(steps * np.exp(-1j * chords @ center)), weights)
            center = center + change
            if np.linalg.norm(change) < 1e-3:
                break
        return center

    # Short chords wrap last, so they start the fit.
    center = refined(_solve(chords, np.angle(steps), weights * (lengths < 1.1 * typical)))
    if merit(center) < _COHERENT:
        center = max(center, *map(refined, _search(chords, steps, cycle)), key=merit)
    return center


def _search(chords: Reals, steps: Complexes, cycle: float) -> Reals:
    """The few points of a lattice that agree best with steps of phase that may have wrapped."""
    some: Indices = np.random.default_rng(0).permutation(len(steps))[:_SEARCH_LINKS]
    line = np.linspace(-_MOST_CYCLES, _MOST_CYCLES, 12 * _MOST_CYCLES + 1) * cycle
    x, y, z = np.exp(-1j * chords[some].T[:, None] * line[:, None])
    score = ((x[:, None] * y) @ (z * steps[some]).T).real
    best = np.unravel_index(np.argsort(-score, axis=None)[:4], score.shape)
    points = line[np.array(best).T]
    # What the chords cannot see stays zero, as it does in the fit.
    return points @ np.linalg.pinv(chords[some], _FLAT).dot(chords[some])


def _from_phases(directions: Reals, field: Complexes, weights: Reals, center: Reals) -> Reals:
    """The centre times k, from a field (M,) and a centre that makes its phase nearly flat."""
    # With the mean direction taken out, the constant phase drops out of the fit.
    offsets = directions - np.average(directions, axis=0, weights=weights)
    for _ in range(_MOST_ITERATIONS):
        left = field * np.exp(-1j * offsets @ center)
        change = _solve(offsets, np.angle(left * (weights @ left).conj()), weights)
        center = center + change
        if np.linalg.norm(change) < 1e-7:
            break
    return center


def _solve(rows: Reals, values: Reals, weights: Reals) -> Reals:
    """Weighted least squares for three unknowns, giving the shortest solution."""
    weighted = rows.T * weights
    return np.linalg.lstsq(weighted @ rows, weighted @ values, rcond=_FLAT**2)[0].astype(float)
