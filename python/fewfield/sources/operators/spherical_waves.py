"""The operator from any sources to probes outside their smallest sphere, by spherical harmonics.

Each Cartesian component of the field obeys the scalar wave equation. So its far field, expanded in
harmonics, gives it at a radius r once degree n is multiplied by k (-j)^(n + 1) h_n(kr). The result
is evaluated on a few spheres as in a non-uniform FFT, and interpolated between them in 1 / r.
"""

from functools import cached_property

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Reals
from fewfield._support.threads import thread_count
from fewfield.fields.geometry import spherical
from fewfield.fields.waves.mode_fields import radial_factors
from fewfield.linalg.cholesky import Matrix
from fewfield.sources.operators import gridding
from fewfield.sources.operators.plane_wave_grid import PlaneWaveGrid, grid_cost
from fewfield.sources.operators.radiation import Radiation

_MOST_SPHERES = 32
# Close to the sources the high degrees grow, and the errors of the far field with them.
_MOST_GROWTH = 1e4


class SphericalExpansion:
    """A `Radiation` to a relative `tolerance`. Its tables are made on first use.

    Attributes
    ----------
    cost : float
        Of a product, in pairs of the direct sum; infinite if the probes are too near.
    n_bytes : float
    """

    def __init__(self, direct: Radiation, tolerance: float) -> None:
        self.shape, self.cost, self.n_bytes = direct.shape, np.inf, 0.0
        self._direct, self._k, self._tolerance = direct, direct.currents.k, tolerance
        nodes_m, sites = direct.currents.elements.flat_nodes_m, direct.probes.sites[0]
        self._fields = 3 if direct.probes.antenna is None else 6
        centres = [(nodes_m.min(axis=0) + nodes_m.max(axis=0)) / 2]
        if not direct.probes.far:  # that of the scan may need fewer spheres
            design = np.column_stack([2 * sites, np.ones(len(sites))])
            centres.append(np.linalg.lstsq(design, np.sum(sites**2, axis=1))[0][:3])
        plans = [plan for centre in centres if (plan := self._plan(centre))]
        if plans:
            self.cost, self.n_bytes, self._centre_m, self._order, self._spheres, self._inner = min(
                plans, key=lambda plan: plan[0]
            )
            self._dtype = gridding.precision(self._inner)

    def forward(self, x: Complexes) -> Complexes:
        """A x."""
        elements, radial = self._direct.currents.elements, self._directions
        absent = np.zeros(elements.flat_nodes_m.shape)
        moments = np.hstack([absent if part is None else part for part in elements.spread(x)])
        electric, magnetic = np.hsplit(self._far.forward(moments), 2)
        h = np.cross(radial, electric - np.cross(radial, magnetic))
        far = np.hstack([np.cross(h, radial), h][: self._fields // 3])
        rings = _fft(far.reshape(self._order + 1, -1, self._fields).astype(self._dtype))
        modes = _times(self._legendre, (rings * self._areas)[:, self._orders].swapaxes(0, 1))
        modes = (modes[..., None, :] * self._radial[:, None, :, None]).reshape(*modes.shape[:3], -1)
        rings = _times(self._legendre.swapaxes(1, 2), modes)
        rings = self._by_parity(self._to_fine, rings) * self._ring_gains
        grid: Matrix = np.zeros((rings.shape[1], self._fine, rings.shape[3]), self._dtype)
        grid[:, -self._orders] = rings.swapaxes(0, 1)
        return self._sampling.forward(
            _fft(grid).take(self._sampling.stencils.lines[1], 1, mode="wrap")
        )

    def adjoint(self, y: Complexes) -> Complexes:
        """A^H y, as the conjugate of the transpose, in which an FFT is itself."""
        spread = self._sampling.transpose(y.conj())
        grid: Matrix = np.zeros((len(spread), self._fine, spread.shape[2]), self._dtype)
        lines = self._sampling.stencils.lines[1]
        for start in range(0, len(lines), self._fine):
            part = slice(start, start + self._fine)
            grid[:, lines[part] % self._fine] += spread[:, part]
        rings = _fft(grid)[:, -self._orders].swapaxes(0, 1) * self._ring_gains
        modes = _times(self._legendre, self._by_parity([m.T for m in self._to_fine], rings))
        modes = modes.reshape(*modes.shape[:3], -1, self._fields) * self._radial[:, None, :, None]
        orders = _times(self._legendre.swapaxes(1, 2), modes.sum(axis=3))
        rings = np.zeros((self._order + 1, self._spokes, self._fields), self._dtype)
        rings[:, self._orders[1:, 1]] = orders[1:, :, 1].swapaxes(0, 1)
        rings[:, self._orders[:, 0]] = orders[:, :, 0].swapaxes(0, 1)
        far, radial = _fft(rings * self._areas).reshape(-1, self._fields), self._directions
        on_h = np.cross(radial, far[:, :3]) + (far[:, 3:] if self._fields == 6 else 0)
        electric = np.cross(on_h, radial)
        moments = self._far.transpose(np.hstack([electric, np.cross(radial, electric)]))
        return self._direct.currents.elements.collect(*np.hsplit(moments, 2)).conj()

    def _plan(self, centre_m: Reals) -> tuple[float, float, Reals, int, Reals, float] | None:
        """The cost and bytes, the centre, the order, 1 / kr of the spheres, the inner tolerance."""
        nodes_m, probes = self._direct.currents.elements.flat_nodes_m, self._direct.probes
        size = max(self._k * np.linalg.norm(nodes_m - centre_m, axis=1).max(), 1)
        radii = self._k * np.linalg.norm(probes.sites[0] - centre_m, axis=1)
        reach = self._k * self._direct.probe_reach_m
        if size > 1e4 or (not probes.far and radii.min() - reach <= size):
            return None
        ends = (
            np.zeros(1) if probes.far else 1 / np.array([radii.max() + reach, radii.min() - reach])
        )
        degrees = np.arange(int(size + 12 * size ** (1 / 3)) + 12)
        # The field of a dipole holds one degree more than its place gives.
        shares = np.abs(scipy.special.spherical_jn(np.maximum(degrees - 1, 0), size)) * size
        shares[degrees < size + 1] = 1
        with np.errstate(all="ignore"):
            growth = np.abs(radial_factors(len(degrees) - 1, ends[-1:])[:, 0])
        if not len(small := np.flatnonzero(shares * growth < self._tolerance)):
            return None
        degrees, inner = degrees[: (order := int(small[0])) + 1], self._tolerance / growth[small[0]]
        if growth[order] > _MOST_GROWTH:
            return None
        for count in range(1, _MOST_SPHERES + 1):
            spheres = gridding.chebyshev_nodes(ends, count)
            found = radial_factors(len(degrees) - 1, spheres) @ gridding.lagrange(spheres, ends).T
            if (
                np.max(
                    shares[degrees, None] * np.abs(found - radial_factors(len(degrees) - 1, ends))
                )
                < self._tolerance
            ):
                cost, n_bytes = grid_cost(self._k, nodes_m, 2 * order**2, inner)
                points = (
                    len(radii)
                    if probes.antenna is None
                    else len(probes) * len(self._direct.dipoles.points)
                )
                channels, stencil = (
                    count * self._fields,
                    gridding.window_width(self._tolerance) ** 2,
                )
                cost += channels * (order**3 / 4 + 60 * order**2 + 0.3 * stencil * points)
                n_bytes += (
                    8.0 * order**3
                    + channels * (400.0 * order**2 + 60 * points)
                    + 24 * stencil * points
                )
                return cost, n_bytes, centre_m, order, spheres, inner
        return None

    @cached_property
    def _rings(self) -> tuple[Reals, Reals]:
        """The theta and the weights of Gauss-Legendre quadrature."""
        cosines, weights = scipy.special.roots_legendre(self._order + 1)
        return np.arccos(cosines), weights

    @cached_property
    def _spokes(self) -> int:
        return scipy.fft.next_fast_len(2 * self._order + 1)

    @cached_property
    def _fine(self) -> int:
        """The lines of the fine grid round a circle."""
        return scipy.fft.next_fast_len(4 * self._order + 2)

    @cached_property
    def _orders(self) -> Matrix:
        """Each m beside -m, which shares its Legendre functions."""
        return np.outer(np.arange(self._order + 1), [1, -1])

    @cached_property
    def _directions(self) -> Reals:
        phi_deg = 360 * np.arange(self._spokes) / self._spokes
        return spherical.unit_vectors(np.degrees(self._rings[0])[:, None], phi_deg)[0].reshape(
            -1, 3
        )

    @cached_property
    def _far(self) -> PlaneWaveGrid:
        nodes_m = self._direct.currents.elements.flat_nodes_m - self._centre_m
        return PlaneWaveGrid(self._k, nodes_m, self._directions, self._inner)

    @cached_property
    def _areas(self) -> Matrix:
        return self._real(2 * np.pi / self._spokes * self._rings[1][:, None, None])

    @cached_property
    def _legendre(self) -> Matrix:
        """The orthonormal functions (m, n, theta)."""
        order, table = self._order, []
        for theta in np.array_split(self._rings[0], order // 16 + 1):
            table.append(
                self._real(scipy.special.sph_legendre_p_all(order, order, theta)[0, :, : order + 1])
            )
        return np.ascontiguousarray(np.concatenate(table, axis=2).swapaxes(0, 1))

    @cached_property
    def _radial(self) -> Matrix:
        factors = radial_factors(self._order, self._spheres)
        return (-1j * self._k / (4 * np.pi) * factors).astype(self._dtype)

    def _gains(self, waves: Reals) -> Reals:
        return 1 / gridding.window_transform(
            2 * np.pi * waves / self._fine, gridding.window_width(self._tolerance)
        )

    @cached_property
    def _to_fine(self) -> list[Matrix]:
        """From the rings to the fine grid: a series of cosines for even m, and of sines for odd."""
        waves, fine = (
            np.arange(self._order + 1.0),
            2 * np.pi / self._fine * self._sampling.stencils.lines[0],
        )
        return [
            self._real(
                wave(np.outer(fine, waves))
                * self._gains(waves)
                @ np.linalg.pinv(wave(np.outer(self._rings[0], waves)))
            )
            for wave in (np.cos, np.sin)
        ]

    @cached_property
    def _ring_gains(self) -> Matrix:
        return self._real(self._gains(self._orders)[:, None, :, None])

    @cached_property
    def _sampling(self) -> gridding.Sampling:
        probes = self._direct.probes
        points, rows, weights = (
            probes.sites[0],
            probes.sites[1][:, None],
            probes.polarization[:, None] + 0j,
        )
        if probes.antenna is not None:
            placed = [
                np.stack(part, axis=1) for part in zip(*self._direct.placed_dipoles(), strict=True)
            ]
            points, weights = placed[0].reshape(-1, 3), np.dstack(placed[1:])
            rows = np.arange(len(points)).reshape(len(probes), -1)
        if probes.far:
            spheres = np.exp(1j * self._k * points @ self._centre_m)[:, None]
        else:
            radii = np.linalg.norm(points := points - self._centre_m, axis=1)
            spheres = gridding.lagrange(self._spheres, 1 / (self._k * radii))
            spheres = spheres * (np.exp(-1j * self._k * radii) / radii)[:, None]
        places = np.column_stack(spherical.angles_deg(points)) / 360 * self._fine
        stencils = gridding.Stencils(places, gridding.window_width(self._tolerance), self._dtype)
        weights = spheres[rows][..., None] * weights[:, :, None]
        return gridding.Sampling(stencils, rows, weights.reshape(*rows.shape, -1))

    def _real(self, values: Reals) -> Matrix:
        return values.astype(np.finfo(self._dtype).dtype)

    def _by_parity(self, matrices: list[Matrix], rings: Matrix) -> Matrix:
        result: Matrix = np.empty((len(rings), len(matrices[0]), *rings.shape[2:]), self._dtype)
        for parity, matrix in enumerate(matrices):
            result[parity::2] = _times(matrix, rings[parity::2])
        return result


def _times(real: Matrix, values: Matrix) -> Matrix:
    """A real matrix, or one for each m, along the second axis of complex values (m, :, 2, C)."""
    parts = np.ascontiguousarray(values).reshape(*values.shape[:2], -1).view(real.dtype)
    return (real @ parts).view(values.dtype).reshape(len(values), -1, *values.shape[2:])


def _fft(rings: Matrix) -> Matrix:
    return scipy.fft.fft(rings, axis=1, workers=thread_count())
