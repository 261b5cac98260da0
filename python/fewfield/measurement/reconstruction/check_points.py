"""Places on a scan that lie between its samples."""

import numpy as np
import scipy

from fewfield._support.arrays import Indices, Mask, Reals
from fewfield._support.errors import InputError
from fewfield.fields.geometry.scanners import is_planar
from fewfield.sources.operators.radiation import Currents
from fewfield.sources.probes.placement import Probes, normalized
from fewfield.sources.source import Source
from fewfield.sources.surfaces.edge_basis import triangle_areas

# A hole of a larger radius than this, seen from the antenna, leaves the valid region. Up to
# the second, the scan still surrounds it, and its error counts.
WIDEST_HOLE, _WIDEST_CHECKED = np.radians([65, 80])
# Between samples a probe turns evenly, unless it would turn further than this cosine.
_SMOOTH_TURN = 0.8
# On a curved scan, so many places are drawn for each that is kept.
_CANDIDATES = 8


def gaps(
    probes: Probes, source: Source, currents: Currents, count: int, seed: int
) -> tuple[Probes, Indices]:
    """Up to `count` probes spread evenly over the area of a scan, and a reading next to each."""
    sites, site = probes.sites
    if len(sites) == 1:
        raise InputError("all samples are at one position; a fit needs at least two")
    centre = np.zeros(3) if probes.far else currents.elements.flat_nodes_m.mean(axis=0)
    offsets, flat = sites - centre, not probes.far and is_planar(sites)
    triangles, areas = _triangles(offsets, flat)

    rng, drawn = np.random.default_rng(seed), count * (1 if flat else _CANDIDATES)
    corners, shares = triangles[_evenly(areas, drawn, rng)], rng.dirichlet((1, 1, 1), drawn)
    places = np.einsum("nk,nki->ni", shares, offsets[corners])
    if not flat:  # a chord cuts inside a scan that curves round the antenna, and has less area
        radii = np.sum(shares * np.linalg.norm(offsets[corners], axis=2), axis=1)
        growth = radii / np.maximum(np.linalg.norm(places, axis=1), 0.1 * radii + 1e-300)
        kept = _evenly(growth**2, count, rng)
        places = (radii[:, None] * normalized(places))[kept]
        corners, shares = corners[kept], shares[kept]
    places += centre

    nearest, per_site = corners[np.arange(count), shares.argmax(axis=1)], np.bincount(site)
    first = np.cumsum(per_site) - per_site
    by_site = np.argsort(site, kind="stable")
    rows = by_site[first[nearest] + rng.integers(per_site[nearest])]
    vectors = probes.polarization[rows]
    if probes.far:
        vectors = normalized(vectors - np.sum(vectors * places, axis=1, keepdims=True) * places)
        return Probes(True, places, vectors), rows
    free = ~source._encloses(places) & (currents.distances_m(places) > currents.clearance_m)
    if not free.any():
        raise InputError("the sources fill the gaps between the samples; add samples further out")
    axes = None
    if probes.antenna is not None:
        frames = probes.frames(centre)
        own, around = frames[rows, 2], frames[by_site[first[corners]], 2]
        axes = normalized(np.einsum("nk,nki->ni", shares, around))
        axes = np.where(np.sum(axes * own, axis=1, keepdims=True) > _SMOOTH_TURN, axes, own)
        vectors = frames[rows, 0]
    return Probes(False, places, vectors, probes.antenna, axes)[np.flatnonzero(free)], rows[free]


def _evenly(weights: Reals, count: int, rng: np.random.Generator) -> Indices:
    """A stratified draw."""
    covered = np.cumsum(weights)
    return np.searchsorted(covered, (np.arange(count) + rng.random(count)) / count * covered[-1])


def _triangles(offsets: Reals, flat: bool) -> tuple[Indices, Reals]:
    """Triangles that tile the scan as the antenna sees it, and their areas."""
    try:
        hull = scipy.spatial.ConvexHull(normalized(offsets))
    except scipy.spatial.QhullError:
        pass
    else:
        radii = angular_radii(hull.equations)
        kept = radii < _WIDEST_CHECKED
        if not flat:
            kept &= ~closes_a_pole(hull.equations[:, 2], radii)
        areas = triangle_areas(offsets[hull.simplices[kept]])
        if len(np.unique(hull.simplices[kept])) > len(offsets) / 2 and areas.any():
            return hull.simplices[kept], areas
    # A cut has no area, so its gaps lie between neighbours.
    distances, neighbours = scipy.spatial.KDTree(offsets).query(
        offsets, [1, 2, min(3, len(offsets))]
    )
    return neighbours, distances.sum(axis=1)


def angular_radii(planes: Reals) -> Reals:
    """Of the caps that the planes (T, 4) of a hull cut from the unit sphere, in radians."""
    return np.arccos(np.clip(-planes[:, 3], -1, 1))


def closes_a_pole(normal_z: Reals, radii: Reals) -> Mask:
    """Which triangles span the open end of a cylinder, or a cap that is out of reach."""
    return (radii > 2 * np.median(radii)) & (np.abs(normal_z) > np.cos(radii / 2))
