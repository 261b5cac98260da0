"""The region of the sphere that scattered directions cover, and their share of it."""

import numpy as np
import scipy

from fewfield._support import memory
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield.fields.geometry import spherical
from fewfield.fields.interpolation import local_fits
from fewfield.fields.interpolation.arc_splines import FieldOnSphere
from fewfield.fields.interpolation.circle import TOLERANCE_DEG

# A triangle spans a hole if it is longer than both twice the distance from its corners to this
# neighbour, which allows for uneven density, and three typical triangles, which allows for rows.
_NEIGHBOUR = 12
# A rim is usually curved, so it may bulge past a side by this share of the triangle's length,
# though not past the range of theta.
_BULGE = 0.05


class Triangulation:
    """The Delaunay triangles of distinct directions, less those that span a hole.

    It has the methods of `grids.Grid`. Directions that all lie on one circle cover nothing.
    """

    from_cuts = False

    def __init__(self, theta_deg: Reals, phi_deg: Reals) -> None:
        count = len(theta_deg)
        memory.require(2000 * count, f"triangulating {count:,} directions", "use fewer of them")
        self._points = points = spherical.unit_vectors(theta_deg, phi_deg)[0]
        self._tree = scipy.spatial.KDTree(points)
        self._theta_range = theta_deg.min() - TOLERANCE_DEG, theta_deg.max() + TOLERANCE_DEG
        self._corners = self._across = np.empty((0, 3), np.intp)
        self._facing = np.empty(0, bool)
        if np.linalg.matrix_rank(points - points[0], tol=1e-10) == 3:
            hull = scipy.spatial.ConvexHull(points)
            self._corners, self._across = hull.simplices, hull.neighbors
            # The other facets close the hull behind directions that fill no more than a half space.
            self._facing = hull.equations[:, 3] < -1e-6
        corners = points[self._corners]
        self._length = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        self._kept = self._facing.copy()
        if self._facing.any():
            reach = self._tree.query(points, [min(_NEIGHBOUR + 1, count)])[0][:, 0]
            typical = np.median(self._length[self._facing])
            longest = np.maximum(2 * reach[self._corners].max(axis=1), 3 * typical)
            self._kept &= self._length <= longest

    def covers(self, theta_deg: Reals, phi_deg: Reals) -> Mask:
        """Which directions lie in a triangle, found by walking from the nearest sample."""
        covered = np.full(len(theta_deg), self._kept.any())
        if self._kept.all() or not self._kept.any():
            return covered
        covered[:] = False
        corners = self._points[self._corners]
        # Normal i is that of the side opposite corner i, and points to the inside.
        normals = np.cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1))
        normals *= np.where(np.linalg.det(corners) < 0, -1, 1)[:, None, None]
        normals /= np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), 1e-300)
        centres = corners.mean(axis=1)
        radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
        start = np.zeros(len(self._points), np.intp)
        for preferred in (self._facing, self._kept):
            start[self._corners[preferred]] = np.flatnonzero(preferred)[:, None]

        targets = spherical.unit_vectors(theta_deg, phi_deg)[0]
        walking, here = np.arange(len(targets)), start[self._tree.query(targets)[1]]
        may_bulge = theta_deg == np.clip(theta_deg, *self._theta_range)
        # A walk on Delaunay triangles visits none twice.
        for _ in range(len(corners)):
            depth = np.einsum("msx,mx->ms", normals[here], targets[walking])
            outside, slack = -depth.min(axis=1), _BULGE * self._length[here]
            # Without this, the slack would reach far past the tip of a thin triangle.
            close = np.linalg.norm(targets[walking] - centres[here], axis=1) <= radii[here] + slack
            inside = outside <= 1e-12
            found = self._kept[here] & (inside | (may_bulge[walking] & close & (outside <= slack)))
            covered[walking[found]] = True
            here = self._across[here, depth.argmin(axis=1)]
            go_on = ~found & ~inside & self._facing[here]
            walking, here = walking[go_on], here[go_on]
            if not len(walking):
                break
        return covered

    def interpolant(self, values: Complexes) -> FieldOnSphere:
        """A function through values (count, C), for use at covered directions."""
        return lambda theta, phi: local_fits.interpolate(
            self._tree, self._corners[self._kept], values, spherical.unit_vectors(theta, phi)[0]
        )

    def solid_angles(self) -> Reals:
        """The weight of each direction, in steradians."""
        if self._kept.any() and self._kept.all():
            return scipy.spatial.SphericalVoronoi(self._points, threshold=1e-14).calculate_areas()
        # Voronoi cells would reach past the rim, so each corner takes a third of its triangle.
        triangles = self._corners[self._kept]
        corners = self._points[triangles]
        cosines = np.einsum("tcx,tcx->t", corners, np.roll(corners, 1, axis=1))
        areas = 2 * np.arctan2(np.abs(np.linalg.det(corners)), 1 + cosines)
        weights = np.bincount(triangles.ravel(), np.repeat(areas / 3, 3), len(self._points))
        return weights.astype(float)

    def edge(self) -> Indices:
        """The directions on the rim of the covered region."""
        return np.intersect1d(self._corners[self._kept], self._corners[~self._kept])

    def links(self) -> Indices:
        """Pairs (2, L) of neighbouring directions, with repeats."""
        triangles = self._corners[self._kept]
        return np.array([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])

    def step_deg(self) -> float:
        """The typical side of a triangle. It is 1 if there is none."""
        first, second = self._points[self.links()]
        sides = np.linalg.norm(first - second, axis=1)
        return float(np.degrees(np.median(sides))) if len(sides) else 1.0
