"""Levels against the peak of a beam: sidelobes, the back direction and cross-polarisation."""

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield.fields.geometry import polarization, spherical
from fewfield.fields.metrics.beam import Beam, Measure, total
from fewfield.fields.metrics.power import FLOOR_DBI, NULL

# A lobe is parted from the main beam by a dip to below half power, 1 dB under the lobe's own top.
# Shallower dips are ripple, noise, or samples that straddle a ridge.
_HALF_POWER = 0.5
_DIP = 10**-0.1


def sidelobe(beam: Beam, within_deg: float) -> tuple[Reals, float]:
    """The direction and dB of the highest lobe other than the main beam, in a cone about that."""
    peak, top = beam.peak
    directions = beam.coverage.unit_vectors[0]
    start = int((directions @ peak).argmax())
    saddle, joined = _saddles(beam.coverage.links, beam.power, start)
    apart = joined & (saddle < _HALF_POWER * top) & (saddle < _DIP * beam.power)
    apart &= _in_cone(directions, peak, within_deg)
    if not apart.any():
        raise beam.error(
            f"the samples show no sidelobe within {within_deg:g} degrees of the peak",
            "if the antenna has one, sample more of the sphere or more finely",
        )
    direction, power = beam.maximum(limited(total, peak, within_deg), apart)
    return direction, ratio_db(power / top)


def front_to_back_db(beam: Beam) -> float:
    """The peak over the level in the opposite direction."""
    peak, top = beam.peak
    field, covered = beam.at(-peak[None])
    if not covered[0]:
        theta, phi = spherical.angles_deg(-peak)
        raise beam.error(
            f"the samples do not cover theta {theta:.4g}, phi {phi:.4g}, opposite the peak",
            "the front-to-back ratio needs a pattern that does",
        )
    return -ratio_db(total(-peak, field[0]) / top)


def cross_polar(beam: Beam, co_polar: str | None, within_deg: float) -> tuple[Reals, float]:
    """The direction and dB of the highest cross-polar level, in a cone about the peak."""
    peak, top = beam.peak
    if co_polar is None:
        cross = ludwig3_cross(peak, beam.polarization)
    else:
        cross = _named(polarization.orthogonal(co_polar))
        top = beam.maximum(limited(_named(co_polar), peak, within_deg), fallback=peak)[1]
    direction, worst = beam.maximum(limited(cross, peak, within_deg), fallback=peak)
    return direction, ratio_db(worst / top) if top > NULL * worst else -FLOOR_DBI


def ratio_db(ratio: float | Reals) -> float:
    """A ratio of powers in dB, with a floor."""
    return float(10 * np.log10(max(float(ratio), NULL)))


def _in_cone(directions: Reals, axis: Reals, half_angle_deg: float) -> Mask:
    return directions @ axis >= np.cos(np.radians(min(half_angle_deg, 180))) - 1e-12


def limited(measure: Measure, axis: Reals, half_angle_deg: float) -> Measure:
    """The measure within a cone."""
    return lambda r, field: np.where(_in_cone(r, axis, half_angle_deg), measure(r, field), -1)


def _named(name: str) -> Measure:
    def measure(directions: Reals, field: Complexes) -> Reals:
        theta, phi = spherical.angles_deg(directions)
        e_theta, e_phi = spherical.tangential(field, theta, phi)
        return np.abs(polarization.named(name, e_theta, e_phi, phi)) ** 2

    return measure


def ludwig3_cross(axis: Reals, co_polar: Complexes) -> Measure:
    """The power orthogonal to a polarisation that is carried from the axis along great circles."""

    def measure(directions: Reals, field: Complexes) -> Reals:
        # Straight behind, all the circles meet, and any one of them will do.
        nearness = 1 + directions @ axis
        tilt = directions @ co_polar / np.where(nearness > 1e-9, nearness, np.inf)
        carried = co_polar - tilt[..., None] * (directions + axis)
        return np.abs((np.cross(directions, carried) * field).sum(axis=-1)) ** 2

    return measure


def _saddles(links: Indices, power: Reals, start: int) -> tuple[Reals, Mask]:
    """The lowest power (N,) on the best path from one sample to each, and if there is a path."""
    # The best paths all run along the tree that prefers high links. Ranks keep weak levels apart.
    depth = 1.0 + np.argsort(np.argsort(-power))
    graph = scipy.sparse.csr_array(
        (depth[links].max(axis=0), links.astype(np.int32)), (len(power),) * 2
    )
    _, above = scipy.sparse.csgraph.breadth_first_order(
        scipy.sparse.csgraph.minimum_spanning_tree(graph), start, directed=False
    )
    joined = above >= 0
    above, lowest = np.where(joined, above, start), power
    # Each round doubles the length of path that has been looked along.
    for _ in range(len(power).bit_length() + 1):
        lowest, above = np.minimum(lowest, lowest[above]), above[above]
    return lowest, joined
