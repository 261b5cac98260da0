"""Recognising a full equiangular scan among readings in any order."""

from dataclasses import dataclass

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.fields.waves import wigner

# Of a step, and in radians of phase: what a position may be off, for an error under -50 dB.
_OFF_THE_GRID, _OFF_THE_SPHERE = 1e-3, 3e-3
_POLE, _TANGENTIAL = 1e-5, 1e-4
# The polarisations at a point differ by 37 degrees or more.
_MOST_ALIKE = 0.8


@dataclass(frozen=True)
class EquiangularScan:
    """Readings on a sphere round the origin, at equal steps of theta from 0 to 180 and of phi.

    Attributes
    ----------
    rows : ndarray
        Those that are tangential; radial readings are not used.
    site, chi : ndarray
        For each, its place in an array (phi, theta), and exp(j chi) of its angle from theta-hat.
        All readings at a pole count as taken at the first phi, which is `phi_0` radians.
    """

    n_phi: int
    n_theta: int
    phi_0: float
    radius_m: float
    rows: Indices
    site: Indices
    chi: Complexes

    @property
    def max_n(self) -> int:
        """The highest degree that the steps determine."""
        return min(self.n_theta - 2, wigner.MAX_DEGREE)

    @property
    def max_m(self) -> int:
        """The highest order."""
        return min((self.n_phi - 1) // 2, self.max_n)

    @property
    def modes_per_degree(self) -> Reals:
        """(max_n + 1,)."""
        return 2.0 * (2 * np.minimum(np.arange(self.max_n + 1), self.max_m) + 1)

    def terms(self, values: Complexes) -> Complexes:
        """Of the series of spins +1 and -1 through the readings at `rows`, by least squares."""
        count, alike = self.likeness()
        plus, minus = self._sums(values * self.chi), self._sums(values * self.chi.conj())
        spins = np.array([plus - alike * minus, minus - alike.conj() * plus])
        spins /= np.maximum(count, 1) * (1 - np.abs(alike) ** 2)
        turns = np.exp(2j * np.pi * np.outer([-1, 1], np.arange(self.n_phi)) / self.n_phi)
        spins[..., 0], spins[..., -1] = spins[:, :1, 0] * turns, spins[:, :1, -1] * turns.conj()
        terms = wigner.from_grid(spins, self.max_n, self.max_m)
        return terms * np.exp(1j * self.phi_0 * wigner.orders(terms))[:, None]

    def readings(self, terms: Complexes, spin: int) -> Complexes:
        """Of the series of any spin and its negative."""
        terms = terms * np.exp(-1j * self.phi_0 * wigner.orders(terms))[:, None]
        plus, minus = wigner.on_grid(terms, spin, self.n_phi, self.n_theta).reshape(2, -1)
        turn = self.chi**spin
        return plus[self.site] * turn.conj() + (minus[self.site] * turn if spin else 0)

    def likeness(self) -> tuple[Reals, Complexes]:
        """The count of readings at each site, and their mean of exp(2j chi)."""
        count = np.bincount(self.site, minlength=self.n_phi * self.n_theta).astype(float)
        count = count.reshape(self.n_phi, -1)
        return count, self._sums(self.chi**2) / np.maximum(count, 1)

    def _sums(self, values: Complexes) -> Complexes:
        sums = np.zeros(self.n_phi * self.n_theta, complex)
        np.add.at(sums, self.site, values)
        return sums.reshape(self.n_phi, -1)


def equiangular_scan(points: Reals, polarization: Reals, k: float) -> EquiangularScan | None:
    """If readings (N, 3) are one, with two polarisations everywhere. Directions have k = 0."""
    radii = np.sqrt(np.einsum("ni,ni->n", points, points))
    if not radii.all() or np.ptp(radii) * k > 2 * _OFF_THE_SPHERE:
        return None
    outward = np.abs(np.einsum("ni,ni->n", points, polarization)) / radii
    rows = np.flatnonzero(outward < 1 - _TANGENTIAL)
    if not len(rows) or outward[rows].max() > _OFF_THE_GRID:
        return None
    (x, y, z), (p_x, p_y, p_z) = points[rows].T / radii[rows], polarization[rows].T
    sine = np.hypot(x, y)
    theta, phi, off_pole = np.arctan2(sine, z), np.arctan2(y, x), sine > _POLE
    if not off_pole.any():
        return None
    steps = round(np.pi / np.median(theta[off_pole & (theta < 1.5 * theta[off_pole].min())]))
    ring = np.rint(theta * (steps / np.pi)).astype(np.intp)
    middle = np.sort(phi[ring == steps // 2])
    if steps < 2 or not len(middle):
        return None
    gaps = np.diff(middle, append=middle[0] + 2 * np.pi)
    n_phi = int(np.sum(gaps > gaps.max() / 2))
    phi_0 = float(np.angle(np.exp(1j * n_phi * middle).sum())) / n_phi
    place = np.where(off_pole, (phi - phi_0) * (n_phi / (2 * np.pi)), 0)
    spoke = np.rint(place).astype(np.intp)
    off = max(np.abs(theta * (steps / np.pi) - ring).max(), np.abs((place - spoke) * sine).max())
    if off > _OFF_THE_GRID or n_phi < 3 or n_phi * (steps - 1) > len(rows):
        return None
    across = np.maximum(sine, _POLE)
    cos, sin = np.where(off_pole, [x / across, y / across], [[np.cos(phi_0)], [np.sin(phi_0)]])
    chi = z * (p_x * cos + p_y * sin) - sine * p_z + 1j * (p_y * cos - p_x * sin)
    site = spoke % n_phi * (steps + 1) + ring
    scan = EquiangularScan(n_phi, steps + 1, phi_0, float(radii.mean()), rows, site, chi)
    count, alike = scan.likeness()
    is_whole = count[0].all() and count[:, 1:-1].all() and np.abs(alike).max() < _MOST_ALIKE
    return scan if is_whole else None
