"""Interpolation and integration on a rectangle of theta and phi."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fewfield._support import memory
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield.fields.interpolation.arc_splines import ArcSpline, FieldOnSphere, resample, surface
from fewfield.fields.interpolation.circle import TOLERANCE_DEG, Arc

# Frequencies are taken in batches whose table of values stays below this size.
_BATCH_BYTES = 4e6


class Ring(NamedTuple):
    """The samples at one theta: their phi, and their numbers."""

    phi: Arc
    samples: Indices


@dataclass(frozen=True, eq=False)
class Patch:
    """Rows of samples over a range of theta and phi. Either range may be a single angle.

    Theta runs on through the poles, down the far side of the sphere, so a pole is a point like
    any other. Rows on the far side only shape the splines: the patch ends at theta 0 and 180.

    Attributes
    ----------
    theta : Arc
        The angle of each row.
    phi : Arc
        The columns that every row is carried to.
    rows : list of Row
    """

    theta: Arc
    phi: Arc
    rows: list[Ring]

    def covers(self, theta_deg: Reals, phi_deg: Reals) -> Mask:
        """Which directions, with theta in 0..180, lie on the patch."""
        return self.theta.covers(theta_deg) & (self.phi.covers(phi_deg) | is_pole(theta_deg))

    def interpolate(self, values: Complexes, theta_deg: Reals, phi_deg: Reals) -> Complexes:
        """Values (samples, C) at covered directions, as (M, C)."""
        batch = max(int(_BATCH_BYTES // self._table_bytes), 3)
        result = np.empty((len(phi_deg), values.shape[1]), complex)
        for start in range(0, values.shape[1], batch):
            part = slice(start, start + batch)
            result[:, part] = self.interpolant(values[:, part])(theta_deg, phi_deg)
        return result

    def interpolant(self, values: Complexes) -> FieldOnSphere:
        """The spline through values (samples, C), for use at covered directions."""
        memory.require(
            6 * self._table_bytes * values.shape[1],
            f"interpolating {len(self.rows)} rows of {len(self.phi.nodes)} directions",
            "use a pattern with a coarser step",
        )
        table = np.stack([resample(arc, values[samples], self.phi) for arc, samples in self.rows])
        spline = surface(*self._splines, table)
        # Only a pole can lie off the range of phi, and there any column will do.
        return lambda theta, phi: spline(
            theta, np.where(self.phi.covers(phi), phi, self.phi.nodes[0])
        )

    @cached_property
    def _splines(self) -> tuple[ArcSpline, ArcSpline]:
        return ArcSpline(self.theta), ArcSpline(self.phi, max_degree=5)

    @property
    def _table_bytes(self) -> int:
        return 16 * len(self.rows) * len(self.phi.nodes)

    def solid_angles(self, count: int, max_degree: int, width_deg: float | None = None) -> Reals:
        """The weight in steradians of each of `count` samples. A cut stands for `width_deg`."""
        heights = ArcSpline(self.theta, max_degree).weights(_near_side)
        widths = {
            arc: _widths(arc, max_degree) if width_deg is None else np.radians([width_deg])
            for arc in {row.phi for row in self.rows}
        }
        weights = [height * widths[row.phi] for height, row in zip(heights, self.rows, strict=True)]
        samples = np.concatenate([row.samples for row in self.rows])
        return np.bincount(samples, np.concatenate(weights), count).astype(float)

    def edge(self, *, sides: bool) -> Indices:
        """The samples at the ends of theta and, with `sides`, at the ends of phi."""
        theta = self.theta.nodes % 360
        inside = (theta < 180) & ~is_pole(theta)
        parts = [np.empty(0, np.intp)]
        if not self.theta.closed:
            parts += [self.rows[end].samples for end in (0, -1) if inside[end]]
        if sides and not self.phi.closed:
            parts += [self.rows[row].samples[[0, -1]] for row in np.flatnonzero(inside)]
        return np.concatenate(parts)

    def links(self) -> Indices:
        """Pairs (2, L) of samples that are neighbours along a row, across rows or diagonally."""
        following = self.rows[1:] + self.rows[: self.theta.closed]
        parts = [_beside(row, row) for row in self.rows]
        for row, other in zip(self.rows, following, strict=False):
            parts += [_beside(row, other), _beside(other, row)]
        return np.concatenate(parts, axis=1)


def _beside(row: Ring, other: Ring) -> Indices:
    """Pairs of each sample of a row with the three of another row that are about its phi."""
    count = len(other.samples)
    places = np.searchsorted(other.phi.nodes, other.phi.unwrap(row.phi.nodes) - TOLERANCE_DEG)
    places = places[:, None] + np.arange(-1, 2)
    places = places % count if other.phi.closed else np.clip(places, 0, count - 1)
    return np.array([np.repeat(row.samples, 3), other.samples[places.ravel()]])


def _near_side(theta_deg: Reals) -> Reals:
    """The density of solid angle along theta, which is zero down the far side."""
    return np.maximum(np.sin(np.radians(theta_deg)), 0)


def _widths(phi: Arc, max_degree: int) -> Reals:
    """The weights of a row, in radians."""
    count = len(phi.nodes)
    return (
        np.full(count, 2 * np.pi / count)
        if phi.is_regular
        else ArcSpline(phi, max_degree).weights()
    )


def is_pole(theta_deg: Reals) -> Mask:
    """Which angles are a multiple of 180 degrees."""
    return np.abs(theta_deg - 180 * np.rint(theta_deg / 180)) <= TOLERANCE_DEG
