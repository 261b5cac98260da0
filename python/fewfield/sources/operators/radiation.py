"""The fields of discretised currents, and the linear map from them to probe readings."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import scipy

from fewfield import _core
from fewfield._support import memory, text
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.constants import IMPEDANCE, SPEED_OF_LIGHT
from fewfield._support.errors import InputError, keyword
from fewfield._support.threads import thread_count
from fewfield.sources.elements import Elements
from fewfield.sources.operators.plane_wave_grid import PlaneWaveGrid, grid_cost
from fewfield.sources.probes.equivalent_dipoles import EquivalentDipoles
from fewfield.sources.probes.placement import Probes
from fewfield.sources.source import Source

# In radians of phase. Nearer than the first, a point is on the source; past the second, a double
# no longer holds the phase.
_LEAST_DISTANCE, _GREATEST_DISTANCE = 1e-6, 1e12
# The far field of a large closed surface: its error, and its cost with the tables against without.
_GRID_TOLERANCE, _GRID_SETUP = 1e-6, 6


def wavenumber(freq_hz: float) -> float:
    """In radians per metre."""
    return 2 * np.pi * float(freq_hz) / SPEED_OF_LIGHT


def require_outside(source: Source, points_m: Reals) -> None:
    """Refuse points within a closed surface."""
    inside = source._encloses(points_m)
    if inside.any():
        raise InputError(
            f"the point {text.numbers(points_m[inside.argmax()])} m lies inside {source!r}; "
            "the surface must hold the antenna and none of the points"
        )


class Currents:
    """Elements at one frequency. `unknowns` are (K,), in the scaling of `Elements`."""

    def __init__(self, elements: Elements, freq_hz: float) -> None:
        self.elements, self.freq_hz = elements, float(freq_hz)
        self.k = wavenumber(freq_hz)
        self._require_in_reach(elements.flat_nodes_m)

    def near_field(self, unknowns: Complexes, points_m: Reals) -> Complexes:
        """E at points (N, 3), as (N, 3) in V/m."""
        return self._near_sum(*self.elements.spread(unknowns), points_m)

    def magnetic_field(self, unknowns: Complexes, points_m: Reals) -> Complexes:
        """H at points (N, 3), as (N, 3) in A/m."""
        electric, magnetic = self.elements.spread(unknowns)
        # By duality, eta H is the E of currents with M in place of eta J and -eta J in place of M.
        dual = magnetic, None if electric is None else -electric
        return self._near_sum(*dual, points_m) / IMPEDANCE

    def far_field(self, unknowns: Complexes, directions: Reals) -> Complexes:
        """A vector (N, 3) whose part across each unit direction is r E, in volts."""
        elements, scaled = self.elements, self._far_unit * unknowns
        if elements.grid and elements.grid.beats_the_sum(self.k, len(directions)):
            return elements.grid.far_field(self.k, elements.on_pieces(scaled), directions)
        nodes_m, moments = elements.flat_nodes_m, elements.spread(scaled)
        cost, n_bytes = grid_cost(self.k, nodes_m, len(directions), _GRID_TOLERANCE)
        on_surface = [part for part in moments if part is not None and elements.clearance_m]
        if (
            len(on_surface) == 2
            and _GRID_SETUP * cost < len(nodes_m) * len(directions)
            and n_bytes < memory.available()
        ):
            grid = PlaneWaveGrid(self.k, nodes_m, directions, _GRID_TOLERANCE)
            sums = grid.forward(np.hstack(on_surface))
            return sums[:, :3] - np.cross(directions, sums[:, 3:])
        electric, magnetic, _ = _core.radiate(
            True, self.k, nodes_m, directions, *moments, thread_count()
        )
        field = np.zeros(directions.shape, dtype=complex) if electric is None else electric
        if magnetic is not None:
            field -= np.cross(directions, magnetic)
        return field

    def pattern(self, unknowns: Complexes, radial: Reals, *across: Reals) -> list[Complexes]:
        """The components (N,) of r E in volts, along each set of unit vectors `across`."""
        field = self.far_field(unknowns, radial)
        return [np.einsum("ni,ni->n", field, along) for along in across]

    def receive(self, far: bool, positions: Reals, moments: Complexes) -> Complexes:
        """The transpose of a field: by reciprocity, that of moments (N, 3) on the currents."""
        electric = magnetic = moments
        if far:
            electric = self._far_unit * moments
            magnetic = np.cross(positions, electric)
        else:
            self._require_in_reach(positions)
        on_electric, on_magnetic, closest = _core.radiate(
            far,
            self.k,
            positions,
            self.elements.flat_nodes_m,
            electric if self.elements.has(0) else None,
            magnetic if self.elements.has(1) else None,
            thread_count(),
        )
        self._require_clearance(closest, positions)
        return self.elements.collect(on_electric, on_magnetic)

    def receive_both(self, points_m: Reals, on_e: Complexes, on_h: Complexes) -> Complexes:
        """The transpose of E and eta H at points, with weights (N, 3) on each."""
        self._require_in_reach(points_m)
        fields: list[Complexes | None] = [None, None]
        for current, moments in enumerate([(on_e, -on_h), (on_h, on_e)]):
            if self.elements.has(current):
                *parts, closest = _core.radiate(
                    False, self.k, points_m, self.elements.flat_nodes_m, *moments, thread_count()
                )
                self._require_clearance(closest, points_m)
                fields[current] = np.sum([part for part in parts if part is not None], axis=0)
        return self.elements.collect(*fields)

    def probe_matrix(
        self, positions_m: Reals, frames: Reals, dipoles: EquivalentDipoles, unknowns: slice
    ) -> Complexes:
        """As `matrix`, for a real probe with its axes (N, 3, 3) at each position."""
        self._require_in_reach(positions_m)
        part, offsets = self.elements.block(unknowns), dipoles.points / self.k
        matrix, closest = _core.assemble_probe(
            self.k,
            part.nodes_m,
            part.moments,
            part.columns,
            len(part),
            positions_m,
            np.ascontiguousarray(frames[:, 0]),
            np.ascontiguousarray(frames[:, 2]),
            offsets,
            dipoles.weights,
            thread_count(),
        )
        if closest < self.clearance_m:
            points = positions_m[:, None] + offsets @ frames
            self._require_clearance(closest, points.reshape(-1, 3))
        return matrix

    def matrix(self, probes: Probes, unknowns: slice) -> Complexes:
        """What ideal probes read of a run of unit unknowns, as (N, k) in Fortran order."""
        self._require_in_reach(probes.positions)
        part = self.elements.block(unknowns)
        matrix, closest = _core.assemble(
            probes.far,
            self.k,
            part.nodes_m,
            part.moments,
            part.columns,
            len(part),
            probes.positions,
            probes.polarization,
            thread_count(),
        )
        self._require_clearance(closest, probes.positions)
        return matrix

    @property
    def clearance_m(self) -> float:
        """The least distance allowed between a point and a node."""
        return max(self.elements.clearance_m, _LEAST_DISTANCE / self.k)

    def distances_m(self, points_m: Reals) -> Reals:
        """From each point to the nearest node."""
        return scipy.spatial.KDTree(self.elements.flat_nodes_m).query(points_m)[0]

    @property
    def _far_unit(self) -> complex:
        return -1j * self.k / (4 * np.pi)

    def _near_sum(
        self, electric: Complexes | None, magnetic: Complexes | None, points_m: Reals
    ) -> Complexes:
        self._require_in_reach(points_m)
        *parts, closest = _core.radiate(
            False, self.k, self.elements.flat_nodes_m, points_m, electric, magnetic, thread_count()
        )
        self._require_clearance(closest, points_m)
        field = np.sum([part for part in parts if part is not None], axis=0)
        if not np.isfinite(field).all():
            raise InputError("the moments are too large: their field overflows")
        return field

    def _require_in_reach(self, points_m: Reals) -> None:
        if float(np.abs(points_m).max()) * self.k > _GREATEST_DISTANCE:
            raise InputError(
                f"a point lies {np.abs(points_m).max():.3g} m from the origin, too far to hold its "
                "phase; check the units of lengths and frequencies"
            )

    def _require_clearance(self, closest_m: float, points_m: Reals) -> None:
        if closest_m >= self.clearance_m:
            return
        point = points_m[self.distances_m(points_m).argmin()]
        remedy = f", or lower {keyword('cell_m')}" if self.elements.clearance_m else ""
        raise InputError(
            f"the point {text.numbers(point)} m is on or too near a source: {closest_m:.3g} m "
            f"away, where {self.clearance_m:.3g} m is needed; move it or the source{remedy}"
        )


class Radiation:
    """The operator from the unknowns of currents to the readings of probes."""

    def __init__(self, currents: Currents, probes: Probes) -> None:
        self.currents, self.probes = currents, probes
        self.shape = len(probes), len(currents.elements)

    def block(self, rows: slice = slice(None), columns: slice = slice(None)) -> Complexes:
        """Part of the matrix, in Fortran order."""
        if self.probes.antenna is None:
            return self.currents.matrix(self.probes[rows], columns)
        positions = self.probes.positions[rows]
        return self.currents.probe_matrix(positions, self.frames[rows], self.dipoles, columns)

    def forward(self, x: Complexes) -> Complexes:
        """A x, without the matrix."""
        if self.probes.antenna is not None:
            y = np.zeros(len(self.probes), dtype=complex)
            for points, on_e, on_h in self.placed_dipoles():
                e, h = self.currents.near_field(x, points), self.currents.magnetic_field(x, points)
                y += np.sum(on_e * e + IMPEDANCE * on_h * h, axis=1)
            return y
        positions, site = self.probes.sites
        field = self.currents.far_field if self.probes.far else self.currents.near_field
        return np.einsum("ni,ni->n", field(x, positions)[site], self.probes.polarization)

    def adjoint(self, y: Complexes) -> Complexes:
        """A^H y, without the matrix."""
        if self.probes.antenna is not None:
            x, drive = np.zeros(self.shape[1], dtype=complex), y.conj()[:, None]
            for points, on_e, on_h in self.placed_dipoles():
                x += self.currents.receive_both(points, drive * on_e, drive * on_h)
            return x.conj()
        positions, site = self.probes.sites
        moments = np.zeros(positions.shape, dtype=complex)
        np.add.at(moments, site, y.conj()[:, None] * self.probes.polarization)
        return self.currents.receive(self.probes.far, positions, moments).conj()

    @cached_property
    def frames(self) -> Reals:
        """The axes (N, 3, 3) of a real probe at each reading."""
        return self.probes.frames(self.currents.elements.flat_nodes_m.mean(axis=0))

    @property
    def probe_reach_m(self) -> float:
        """How far from a reading's point the probe takes the field."""
        if self.probes.antenna is None:
            return 0.0
        return float(np.linalg.norm(self.dipoles.points, axis=1).max() / self.currents.k)

    @property
    def cost(self) -> float:
        """Of a product, in pairs of a point and a node."""
        probes, nodes = self.probes, len(self.currents.elements.flat_nodes_m)
        if probes.antenna is None:
            return nodes * len(probes.sites[0]) * (0.4 if probes.far else 1)
        return 2.0 * nodes * len(probes) * len(self.dipoles.points)

    @property
    def dipoles(self) -> EquivalentDipoles:
        """Those of a real probe."""
        assert self.probes.antenna is not None
        return self.probes.antenna._dipoles(self.currents.freq_hz)

    def placed_dipoles(self) -> Iterator[tuple[Reals, Complexes, Complexes]]:
        """Each point of the probe's dipoles, and its weights on E and eta H, each (N, 3)."""
        for point, (on_e, on_h) in zip(*self.dipoles, strict=True):
            points = self.probes.positions + point / self.currents.k @ self.frames
            yield points, on_e @ self.frames, on_h @ self.frames


def radiation(source: Source, freq_hz: float, probes: Probes) -> Radiation:
    """The operator of a source, after checking that the probes lie outside it."""
    if not probes.far:
        require_outside(source, probes.positions)
        if 0 < wavenumber(freq_hz) * np.ptp(probes.positions) < _LEAST_DISTANCE:
            raise InputError(
                f"at {text.band(freq_hz)} the whole scan spans under a millionth of a wavelength; "
                "check that frequencies are in hertz and lengths in metres"
            )
    return Radiation(Currents(source._elements(freq_hz), freq_hz), probes)
