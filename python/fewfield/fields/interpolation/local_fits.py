"""Interpolating scattered directions with polyharmonic splines, a small block at a time."""

from typing import Any

import numpy as np
import scipy

from fewfield._support import memory
from fewfield._support.arrays import Complexes, Indices, Reals

_BLOCK_SIZE = 32
# Each fit reaches this many triangles past its block. Nearest neighbours would not do: where
# samples lie in dense rows, they are all in one row.
_OVERLAP = 4
# Samples closer than this share of the spacing are smoothed. Otherwise the noise between two
# readings of nearly one direction would set a steep slope.
_CROWDED = 0.15


def interpolate(tree: Any, triangles: Indices, values: Complexes, targets: Reals) -> Complexes:
    """Values (N, C) on the unit vectors in a `KDTree`, at unit vectors (M, 3), as (M, C)."""
    points, count = tree.data, tree.n
    pairs = np.repeat(triangles, 3, axis=1).ravel(), np.tile(triangles, 3).ravel()
    joined = scipy.sparse.csr_array((np.ones(len(pairs[0]), bool), pairs), (count, count))
    # The tree keeps neighbours together, so a stride through it follows the density.
    corners = tree.indices[np.isin(tree.indices, triangles)]
    centres = points[corners[:: np.clip(count // 100, 1, _BLOCK_SIZE)]]
    block_of = scipy.spatial.KDTree(centres).query(points[corners])[1]
    blocks = scipy.sparse.csr_array(
        (np.ones(len(corners), bool), (block_of, corners)), (len(centres), count)
    )
    for _ in range(_OVERLAP):
        blocks = blocks @ joined

    reach = np.zeros(count)
    np.maximum.at(reach, pairs[0], np.linalg.norm(points[pairs[0]] - points[pairs[1]], axis=1))

    wanted = block_of[scipy.spatial.KDTree(points[corners]).query(targets)[1]]
    order = np.argsort(wanted)
    result = np.empty((len(targets), values.shape[1]), complex)
    for group in np.split(order, np.flatnonzero(np.diff(wanted[order])) + 1):
        block = wanted[group[0]]
        members = blocks.indices[blocks.indptr[block] : blocks.indptr[block + 1]]
        # The far side of the sphere has no good place on the map.
        members = members[points[members] @ centres[block] > -0.7]
        spacing = np.median(reach[members])
        sites = _map(centres[block], points[members]) / spacing
        result[group] = _fit(sites, values[members], _map(centres[block], targets[group]) / spacing)
    return result


def _map(centre: Reals, points: Reals) -> Reals:
    """Stereographic coordinates (N, 2) about a unit vector, true to scale there."""
    tangents = np.linalg.svd(centre[None])[2][1:]
    return 2 * points @ tangents.T / (1 + points @ centre)[:, None]


def _fit(sites: Reals, values: Complexes, places: Reals) -> Complexes:
    """A spline through sites (N, 2) about 1 apart, with as high a polynomial as they fix."""
    count = len(sites)
    memory.require(16 * count**2, f"a fit to {count:,} crowded directions", "use fewer of them")
    degree = next((d for d in (5, 2) if _determine(sites, d)), 0)
    kernel = "quintic" if degree else "linear"
    nearest = scipy.spatial.KDTree(sites).query(sites, [2])[0][:, 0]
    smoothing = 1 / (1 + (nearest / _CROWDED) ** 8)
    spline = scipy.interpolate.RBFInterpolator(
        sites, values, kernel=kernel, degree=degree, smoothing=smoothing
    )
    return spline(places)


def _determine(sites: Reals, degree: int) -> bool:
    """Whether the sites fix a polynomial of this degree, with samples to spare."""
    powers = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)).ravel() <= degree
    if len(sites) < 2 * powers.sum():
        return False
    x, y = (2 * (sites - sites.min(axis=0)) / np.maximum(np.ptp(sites, axis=0), 1e-12) - 1).T
    basis = np.polynomial.chebyshev.chebvander2d(x, y, [degree, degree])[:, powers]
    singular = np.linalg.svd(basis, compute_uv=False)
    return bool(singular[-1] > 1e-5 * singular[0])
