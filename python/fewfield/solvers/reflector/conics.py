"""Mirrors cut from paraboloids and ellipsoids, and where the feed stands before them."""

from dataclasses import dataclass, replace

import numpy as np

from fewfield._support.arrays import Complexes, Mask, Reals


@dataclass(frozen=True, eq=False)
class Mirror:
    """The part of a conic of revolution that a cone of rays from its focus meets.

    A place on it is a complex number in the unit disc. That maps to a ray by stereographic
    projection, which is smooth and takes the rim of the disc to the rim of the cone.
    """

    focus_m: Reals
    latus_m: float
    """The semi-latus rectum: along a ray u the surface is at latus / (1 - eccentricity . u)."""
    eccentricity: Reals
    """(3,): along the axis, from the near vertex towards the focus."""
    axes: Reals
    """(3, 3): the frame of the projection, as rows."""
    center: float
    radius: float
    """The disc in the plane of projection, where a ray lies at tan(theta / 2) exp(j phi)."""

    def points_m(self, places: Complexes) -> Reals:
        """The points (..., 3) of the surface."""
        rays, distance, _ = self._trace(places)
        return self.focus_m + distance * rays

    def areas_m2(self, places: Complexes) -> Reals:
        """The normals (..., 3) on the side of the focus, times the area per area of the disc."""
        rays, distance, solid_angle = self._trace(places)
        return (self.eccentricity - rays) * solid_angle * distance**3 / self.latus_m

    def faces(self, points_m: Reals) -> Mask:
        """Whether points (N, 3) are within the conic, from where all the mirror is in sight."""
        offsets = points_m - self.focus_m
        return np.linalg.norm(offsets, axis=1) - offsets @ self.eccentricity < self.latus_m

    def shifted(self, shift_m: Reals) -> "Mirror":
        """The mirror after it is moved without turning."""
        return replace(self, focus_m=self.focus_m + shift_m)

    def _trace(self, places: Complexes) -> tuple[Reals, Reals, Reals]:
        w = self.center + self.radius * places
        scale = 2 / (1 + np.abs(w) ** 2)
        rays = np.stack([scale * w.real, scale * w.imag, scale - 1], axis=-1) @ self.axes
        distance = self.latus_m / (1 - rays @ self.eccentricity)
        return rays, distance[..., None], (scale[..., None] * self.radius) ** 2


@dataclass(frozen=True, eq=False)
class Optics:
    """Mirrors in the order that the wave meets them. The feed is at the focus of the first."""

    mirrors: tuple[Mirror, ...]
    feed_axes: Reals
    """(3, 3): the feed's x, y and z, as rows. It looks along z."""
    half_angle: float
    """In radians, from the feed's axis to the rim."""


def prime_focus(diameter_m: float, focal_length_m: float, offset_m: float) -> Optics:
    """A paraboloid, with the feed along the axis of the cone that its rim subtends."""
    dish = _paraboloid(diameter_m, focal_length_m, offset_m)
    near, far = 2 * np.arctan([dish.center - dish.radius, dish.center + dish.radius])
    return Optics((dish,), _tilted((near + far) / 2, down=True), (far - near) / 2)


def gregorian(
    diameter_m: float,
    focal_length_m: float,
    offset_m: float,
    equivalent_focal_length_m: float,
    feed_distance_m: float,
) -> Optics:
    """A paraboloid and the ellipsoid that makes it act as a symmetric one (Mizuguchi's condition).

    In stereographic coordinates the ellipsoid magnifies by (1 + e) / (1 - e) about its own axis.
    Between the frames of the feed and the dish, that must become a pure scaling by the ratio of the
    focal lengths plus the offset. The singular values and vectors of this map give e and the tilt.
    """
    dish = _paraboloid(diameter_m, focal_length_m, offset_m)
    scaling, offset = equivalent_focal_length_m / focal_length_m, dish.center
    e = np.hypot(scaling - 1, offset) / np.hypot(scaling + 1, offset)
    eccentricity = -e * _tilted(np.arctan2(2 * offset, scaling**2 + offset**2 - 1))[2]

    # The central ray, from the prime focus to an ellipsoid whose semi-major axis is 1.
    ray = _tilted(-2 * np.arctan(offset))[2]
    hit = (1 - e**2) / (1 - eccentricity @ ray) * ray
    sight = hit - 2 * eccentricity
    semi_major_m = feed_distance_m / np.linalg.norm(sight)

    axes = _tilted(np.arctan2(sight[0], sight[2]))
    radius = diameter_m / (4 * equivalent_focal_length_m)
    feed_m = dish.focus_m + 2 * semi_major_m * eccentricity
    ellipsoid = Mirror(feed_m, semi_major_m * (1 - e**2), -eccentricity, axes, 0, radius)
    return Optics((ellipsoid, dish), axes, 2 * np.arctan(radius))


def _paraboloid(diameter_m: float, focal_length_m: float, offset_m: float) -> Mirror:
    latus, z = 2 * focal_length_m, np.array([0.0, 0.0, 1.0])
    disc = offset_m / latus, diameter_m / (2 * latus)
    return Mirror(focal_length_m * z, latus, z, _tilted(0, down=True), *disc)


def _tilted(angle: float, *, down: bool = False) -> Reals:
    """A frame whose third axis leans towards +x by an angle in radians, from +z or from -z."""
    cos, sin, sign = np.cos(angle), np.sin(angle), -1 if down else 1
    return np.array([[cos, 0, -sign * sin], [0, sign, 0], [sin, 0, sign * cos]])
