"""A quadrature over a cone round +z, kept for the many patterns of a sweep or an optimiser."""

from functools import cached_property, lru_cache

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield.fields.geometry import spherical
from fewfield.fields.interpolation.coverage import Coverage

_MOST_ENTRIES = 4e6
_BLOCK = 128
# The fixed cost of an interpolation, in columns of values.
_OVERHEAD = 16
# A phase centre that turns the phase by fewer radians a step needs no care.
_ORIGIN, _SLOW_TURN = np.zeros(3), 1.0


class Cone:
    """Gauss-Legendre rings, and the way to them from the directions of a layout.

    The axis and the rim, where levels often peak, are included with no weight.

    Attributes
    ----------
    layout : Layout
    theta_deg, phi_deg : ndarray, shape (M,)
    cells : ndarray, shape (M,)
        Weights for d(theta) d(phi), in radians.
    """

    def __init__(self, coverage: Coverage, half_angle_deg: float) -> None:
        n_theta = 12 + int(half_angle_deg / coverage.step_deg)
        n_phi = 8 * max(6, int(np.ceil(45 / coverage.step_deg)))
        spherical.require_directions(n_theta * n_phi)
        nodes, weights = np.polynomial.legendre.leggauss(n_theta)
        self.coverage = coverage
        self.theta_deg = np.repeat(half_angle_deg * (np.r_[-1, nodes, 1] + 1) / 2, n_phi)
        self.phi_deg = np.tile(np.arange(n_phi) * (360 / n_phi), n_theta + 2)
        self.cells = np.repeat(np.r_[0, weights, 0], n_phi) * np.radians(half_angle_deg)
        self.cells *= np.pi / n_phi
        self._columns_done = 0

    def sample(self, e_theta: Complexes, e_phi: Complexes) -> tuple[Complexes, Complexes]:
        """Carry two components (F, N) to the nodes, giving (F, M) each.

        About the origin, interpolation is linear. Once it has cost as much as finding its matrix,
        that takes over.
        """
        n_freq, count = e_theta.shape
        spherical.require_directions(count + len(self.cells), 3 * n_freq)
        known = spherical.cartesian(e_theta, e_phi, *self.coverage.unit_vectors[1:])
        centres, nodes = self.coverage.centres(known.swapaxes(0, 1)), (self.theta_deg, self.phi_deg)
        if np.abs(centres).max() * np.radians(self.coverage.step_deg) > _SLOW_TURN:
            return self.coverage.interpolate(e_theta, e_phi, *nodes, centres)
        if self._columns_done < count or count * len(self.cells) > _MOST_ENTRIES:
            field = self.coverage.interpolate(e_theta, e_phi, *nodes, _ORIGIN)
            self._columns_done += 3 * n_freq + _OVERHEAD
            return field
        columns = np.ascontiguousarray(known.swapaxes(0, 1)).reshape(count, -1).view(float)
        vectors = (self._matrix @ columns).view(complex).reshape(-1, n_freq, 3)
        along_theta, along_phi = np.einsum("mfx,cmx->cfm", vectors, self._tangents)
        return along_theta, along_phi

    @cached_property
    def _tangents(self) -> Reals:
        return np.array(spherical.unit_vectors(self.theta_deg, self.phi_deg)[1:])

    @cached_property
    def _matrix(self) -> Reals:
        """(M, N), for each Cartesian component."""
        count = len(self.coverage.given[0])
        blocks = (
            np.eye(count, min(_BLOCK, count - start), -start, complex)
            for start in range(0, count, _BLOCK)
        )
        nodes = self.theta_deg, self.phi_deg
        return np.hstack(
            [self.coverage.interpolant(block, _ORIGIN)(*nodes).real for block in blocks]
        )


def cone(theta_deg: Reals, phi_deg: Reals, half_angle_deg: float) -> Cone:
    """The same object for the same directions and angle as lately."""
    return _remembered(theta_deg.tobytes(), phi_deg.tobytes(), half_angle_deg)


@lru_cache(maxsize=2)
def _remembered(theta_deg: bytes, phi_deg: bytes, half_angle_deg: float) -> Cone:
    return Cone(Coverage(np.frombuffer(theta_deg), np.frombuffer(phi_deg)), half_angle_deg)
