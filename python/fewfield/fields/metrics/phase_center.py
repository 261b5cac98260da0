"""The point from which the phase of the main beam is flattest.

No phase is ever unwrapped. The steps of phase between neighbouring samples place the centre
roughly; with that taken out, what is left is small enough to be fitted as it is.
"""

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield._support.errors import recording
from fewfield.fields.interpolation.phase_steps import (
    FLAT,
    MOST_ITERATIONS,
    from_steps,
    least_squares,
)
from fewfield.fields.metrics.beam import Beam

# The polarisation is taken from the beam down to this share of its peak power.
_TOP = 0.8
_MOST_LINKS = 4000


def locate_m(beam: Beam, level_db: float) -> Reals:
    """The centre (3,) that fits the beam down to `level_db` below its peak."""
    directions = beam.coverage.unit_vectors[0]
    co_polar, weights = _main_beam(beam, 10 ** (-level_db / 10))
    inside = weights > 0
    links = _links_among(beam, inside)
    first, second = np.hstack([links, links[::-1]])
    if len(first) > _MOST_LINKS:
        kept = np.random.default_rng(0).random(len(directions))[first] * len(first) < _MOST_LINKS
        first, second = first[kept], second[kept]
    chords = directions[second] - directions[first]
    if not np.any(np.abs(chords) > FLAT):
        raise beam.error(
            f"no two neighbouring samples lie within {level_db:g} dB of the peak",
            "the phase centre needs a finer step or a greater level_db",
        )
    # The whole pattern tells aliases apart better than its main beam can.
    with recording(quiet=True):
        (start,) = beam.coverage.centres(beam.field)
    steps = co_polar[second] * co_polar[first].conj() * np.exp(-1j * chords @ start)
    rough = start + from_steps(chords, steps, np.radians(beam.coverage.step_deg), first)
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


def _from_phases(directions: Reals, field: Complexes, weights: Reals, center: Reals) -> Reals:
    """The centre times k, from a field (M,) and a centre that makes its phase nearly flat."""
    # With the mean direction taken out, the constant phase drops out of the fit.
    offsets = directions - np.average(directions, axis=0, weights=weights)
    solve = least_squares(offsets, weights)
    for _ in range(MOST_ITERATIONS):
        left = field * np.exp(-1j * offsets @ center)
        change = solve @ np.angle(left * (weights @ left).conj())
        center = center + change
        if np.linalg.norm(change) < 1e-7:
            break
    return center
