"""The valid region of a scan: the directions in which every part of the antenna sees the scan.

On a plane this is the classical valid angle. A scan is tiled with triangles as the antenna sees it.
Those too large to be part of it close its openings, or span its rim if the antenna is outside.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy

from fewfield import _core
from fewfield._support.arrays import Mask, Reals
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


def valid_region(sites: Reals, nodes_m: Reals | None) -> Callable[[Reals], Mask]:
    """A test of unit directions (N, 3), from the positions (P, 3) of a scan and the source's nodes.

    A far-field scan has unit directions for positions, and no nodes.
    """
    centre = np.zeros(3) if nodes_m is None else nodes_m.mean(axis=0)
    planar = nodes_m is not None and is_planar(sites)
    if planar and len(sites) > _MANY_SITES:  # only its rim counts
        flat = sites @ principal_axes(sites)[1][:2].T
        with suppress(scipy.spatial.QhullError):
            sites = sites[
                np.union1d(
                    scipy.spatial.ConvexHull(flat).vertices,
                    np.arange(0, len(sites), len(sites) // 97),
                )
            ]
    seen = normalized(sites - centre)
    try:
        hull = scipy.spatial.ConvexHull(seen)
    except scipy.spatial.QhullError:  # a cut covers little but itself
        tree = scipy.spatial.KDTree(seen)
        spacing = np.median(tree.query(seen, [2])[0])
        return lambda directions: tree.query(directions)[0] <= spacing
    radii = angular_radii(hull.equations)
    if planar:
        large = radii > np.pi / 2 + 1e-9
    else:
        large = (radii >= WIDEST_HOLE) | closes_a_pole(hull.equations[:, 2], radii)
    corners = sites[hull.simplices[large]]
    # Corners are put in the order whose normal points out of the scan.
    inward = np.vecdot(_normals(seen[hull.simplices[large]]), hull.equations[large, :3]) < 0
    corners[inward] = corners[inward, ::-1]
    viewpoints = (
        _INSIDE * normalized(seen.mean(axis=0)[None]) if nodes_m is None else _extremes(nodes_m)
    )
    return lambda directions: _clear_of(corners, viewpoints, directions)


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
