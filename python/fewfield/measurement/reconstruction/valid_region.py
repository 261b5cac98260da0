"""The valid region of a scan: the directions in which every part of the antenna sees the scan.

On a plane this is the classical valid angle. A scan is tiled with triangles as the antenna sees it.
Those too large to be part of it close its openings, or span its rim if the antenna is outside.
Holes count as openings.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from fewfield import _core
from fewfield._support.arrays import Mask, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield._support.threads import thread_count
from fewfield.fields.geometry.scanners import is_planar, principal_axes
from fewfield.measurement.reconstruction.check_points import (
    WIDEST_HOLE,
    angular_radii,
    closes_a_pole,
)
from fewfield.sources.probes.placement import normalized

# A far-field scan is seen from a little way inside it, so that its own rim counts as covered.
_INSIDE = 0.02
_MANY_SITES = 2000
# A hole is so many times as wide as the scan's usual gap, and its radius this share of a lobe.
_HOLE_IN_STEPS, _HOLE_IN_LOBES = 2.5, 0.7


class ValidRegion(NamedTuple):
    """A test of unit directions (N, 3), and whether the scan has a hole."""

    holds: Callable[[Reals], Mask]
    has_holes: bool = False


def valid_region(sites: Reals, nodes_m: Reals, freq_hz: float, far: bool = False) -> ValidRegion:
    """From the positions (P, 3) of a scan and the source's nodes.

    A `far` scan has unit directions for positions.
    """
    centre = np.zeros(3) if far else nodes_m.mean(axis=0)
    planar = not far and is_planar(sites)
    count = len(sites)
    if planar and len(sites) > _MANY_SITES:
        sites = _without_inside(sites)
    seen = normalized(sites - centre)
    try:
        hull = scipy.spatial.ConvexHull(seen)
    except scipy.spatial.QhullError:  # a cut covers little but itself
        tree = scipy.spatial.KDTree(seen)
        spacing = np.median(tree.query(seen, [2])[0])
        return ValidRegion(lambda directions: tree.query(directions)[0] <= spacing)
    radii = angular_radii(hull.equations)
    if planar:
        large = radii > np.pi / 2 + 1e-9
    else:
        large = (radii >= WIDEST_HOLE) | closes_a_pole(hull.equations[:, 2], radii)
    lobe = SPEED_OF_LIGHT / freq_hz / max(np.ptp(nodes_m, axis=0).max(), 1e-300)
    holes = ~large & (radii > _HOLE_IN_LOBES * lobe)
    if len(sites) == count and holes.any():
        widths = _widths(sites[hull.simplices])
        holes &= widths > _HOLE_IN_STEPS * np.median(widths[~large])
        large |= holes
    corners = sites[hull.simplices[large]]
    # Corners are put in the order whose normal points out of the scan.
    inward = np.vecdot(_normals(seen[hull.simplices[large]]), hull.equations[large, :3]) < 0
    corners[inward] = corners[inward, ::-1]
    viewpoints = _INSIDE * normalized(seen.mean(axis=0)[None]) if far else _extremes(nodes_m)
    if (
        has_holes := bool((holes & large).any())
    ) and not far:  # a hole may be smaller than the antenna
        viewpoints = np.vstack([centre, viewpoints, (viewpoints + centre) / 2])
    return ValidRegion(partial(_clear_of, corners, viewpoints), has_holes)


def _without_inside(sites: Reals) -> Reals:
    """The rim of a large planar scan and a few more points; or all, if it may have a hole."""
    flat = sites @ principal_axes(sites)[1][:2].T
    try:
        rim = scipy.spatial.ConvexHull(flat)
    except scipy.spatial.QhullError:
        return sites
    places = np.random.default_rng(0).uniform(rim.min_bound, rim.max_bound, (_MANY_SITES, 2))
    places = places[(places @ rim.equations[:, :2].T < -rim.equations[:, 2]).all(axis=1)]
    gaps = scipy.spatial.KDTree(flat, balanced_tree=False).query(places)[0]
    if gaps.max(initial=0) > np.sqrt(2 * rim.volume / len(sites)):
        return sites
    return sites[np.union1d(rim.vertices, np.arange(0, len(sites), len(sites) // 97))]


def _widths(corners: Reals) -> Reals:
    """Of triangles (T, 3, 3): the height over the shortest side, which is none for a sliver."""
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
    return np.linalg.norm(_normals(corners), axis=1) / np.maximum(sides.min(axis=1), 1e-300)


def _clear_of(corners: Reals, viewpoints: Reals, directions: Reals) -> Mask:
    """Which directions leave through the scan from every viewpoint, given its closures."""
    rows = np.arange(len(directions))
    for viewpoint in viewpoints:
        rays = corners - viewpoint
        volumes = np.vecdot(_normals(rays), rays[:, 0])
        least = 1e-9 * np.abs(rays).max(initial=0) ** 3
        rows = rows[~_through(rays[volumes > least], directions.take(rows, axis=0))]
        if (volumes < -least).any():
            rows = rows[_through(rays[volumes < -least, ::-1], directions.take(rows, axis=0))]
    good = np.zeros(len(directions), dtype=bool)
    good[rows] = True
    return good


def _normals(corners: Reals) -> Reals:
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def _extremes(nodes_m: Reals) -> Reals:
    """The nodes that reach farthest toward the corners, edges and faces of a cube."""
    ways = np.indices((3, 3, 3)).reshape(3, -1).T - 1.0
    return nodes_m[np.unique((ways[ways.any(axis=1)] @ nodes_m.T).argmax(axis=1))]


def _through(rays: Reals, directions: Reals) -> Mask:
    """Which directions pass through any of the triangles (T, 3, 3), each right-handed."""
    walls = normalized(np.cross(rays, np.roll(rays, -1, axis=1)).reshape(-1, 3)).reshape(-1, 3, 3)
    return _core.in_cones(walls, 1e-9, directions, thread_count())
