"""How each error of a range changes the readings, to first order.

A term is a few columns, each the change that one standard deviation of an independent cause makes.
The fit is linear, so it carries each column to the unknowns, where they still add in quadrature.
A phase that all readings share is arbitrary on any range, and is left out.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from fewfield._support.arrays import Complexes, Mask, Reals
from fewfield.linalg.operator import gaussians, squared
from fewfield.measurement.budget import distances
from fewfield.measurement.budget.drift import Drift
from fewfield.measurement.budget.range_errors import RangeErrors
from fewfield.measurement.readings import Repeats
from fewfield.sources.operators.fastest import fastest
from fewfield.sources.operators.radiation import Currents, Radiation
from fewfield.sources.probes.placement import Probes, normalized

_NEPERS = np.log(10) / 20
_DRAWS, _WALK_MODES, _WAVES = 12, 5, 16
# In radians of phase: the step of the finite differences.
_STEP = 0.2
# A disagreement between distances counts once it is so many times what noise makes, in power.
_CLEAR = 2.0


class Terms:
    """The columns (M, n) for the distinct readings of one frequency.

    Parameters
    ----------
    currents, unknowns
        The fit, whose `field` (M,) at the probes is what the errors act on.
    repeats : Repeats
    times : ndarray
        Of each listed reading, from 0 to 1.
    second : callable
        Gives the listed readings of the second channel.
    """

    def __init__(
        self,
        currents: Currents,
        unknowns: Complexes,
        field: Complexes,
        repeats: Repeats,
        times: Reals,
        second: Callable[[], Mask],
        seed: int,
    ) -> None:
        self._currents, self._unknowns, self._field = currents, unknowns, field[:, None]
        self._repeats, self._probes, self._times = repeats, repeats.distinct, times
        self._second, self._rng = second, np.random.default_rng([seed, 1])

    def stated(
        self, errors: RangeErrors, drift: Drift | None, left: Mapping[str, Complexes]
    ) -> dict[str, Complexes]:
        """Those that apply to this scan, by name.

        A measured `drift` stands in for a stated one, and so does what a correction has `left`.
        """
        found, near = {}, not self._probes.far
        if errors.position_m:
            found["position"] = self._position(errors.position_m)
        if errors.drift_deg or errors.drift_db or drift:
            found["drift"] = self._drift(errors, drift)
        if errors.reflection_db is not None:
            found["reflection"] = self._reflection(10 ** (errors.reflection_db / 20))
        if errors.distance_m:
            found["distance"] = errors.distance_m * self._derivatives[0][:, 2:]
        if errors.probe_pattern_db and near:
            # At 45 degrees in one plane, a plane wave's second derivative is -k^2 / 2 times it.
            size = 2 * _NEPERS * errors.probe_pattern_db / self._currents.k**2
            found["probe_pattern"] = size * self._derivatives[1][:, :2]
        if errors.imbalance_db or errors.imbalance_deg:
            second = self._repeats.means(self._second()[:, None].astype(complex))
            sizes = _NEPERS * errors.imbalance_db, 1j * np.radians(errors.imbalance_deg)
            found |= {"imbalance": self._field * second * sizes} if second.any() else {}
        found |= left
        unit = self._field / np.linalg.norm(self._field)
        return {name: c - 1j * unit * (unit.conj().T @ c).imag for name, c in found.items()}

    def reflection_db(
        self, residual: Complexes, noise: float, respond: Callable[[Complexes], Complexes]
    ) -> float | None:
        """The level that the disagreement of two distances shows, if the scan has two.

        With its sign turned on every other layer, the residual is the field of half their
        difference, which the sources can radiate.
        """
        nodes_m, wavelength_m = self._currents.elements.flat_nodes_m, 2 * np.pi / self._currents.k
        if self._probes.far:
            return None
        if (on := distances.layers(self._probes.positions, nodes_m, wavelength_m)) is None:
            return None
        layer = on.of_point
        white = gaussians(self._rng, len(layer), 1, noise**2)[:, 0]
        changes = respond(np.column_stack([(-1.0) ** layer * residual, white]))
        found, expected = (squared(self._read(self._probes, each)).sum() for each in changes.T)
        if found < _CLEAR * expected:
            return None
        return float(10 * np.log10(min(2 * (found - expected) / squared(self._field).sum(), 0.5)))

    def rescattering(self, echo: Complexes) -> Complexes:
        """An `echo` (M,) on the scan reaches the antenna too, and changes its currents.

        A resonant dipole in a field E scatters r E of about a quarter of a wavelength times E.
        """
        directions = normalized(self._rng.standard_normal((200, 3)))
        radiated = np.cross(directions, self._currents.far_field(self._unknowns, directions))
        ratio = np.sqrt(2 * squared(echo).mean() / squared(radiated).sum(axis=1).mean())
        return self._reflection(min(ratio * np.pi / 2 / self._currents.k, 0.5))

    def _position(self, size_m: float) -> Complexes:
        sites, site = self._probes.sites
        gradient = np.einsum("mk,mki->mi", self._derivatives[0], self._frames)
        moves = self._rng.normal(0, size_m / np.sqrt(_DRAWS), (len(sites), 3, _DRAWS))
        # Random phases leave the peak alone to first order, but lower it on average (Ruze's loss).
        loss = np.expm1(-((self._currents.k * size_m) ** 2) / 2) * self._field
        return np.hstack([np.einsum("mi,min->mn", gradient, moves[site]), loss])

    def _drift(self, errors: RangeErrors, drift: Drift | None) -> Complexes:
        """A random walk, in its Karhunen-Loeve modes; and what was measured, about its mean."""
        rates = np.pi * (np.arange(_WALK_MODES) + 0.5)
        walk = np.sqrt(2) * np.sin(self._times[:, None] * rates) / rates
        factors = []
        for stated, unit, found in (
            (errors.drift_deg, 1j * np.pi / 180, drift.span_deg if drift else 0),
            (errors.drift_db, _NEPERS, drift.span_db if drift else 0),
        ):
            if stated:
                factors += [*(unit * np.sqrt(max(stated**2 - found**2, 0)) * walk.T)]
        if drift:
            powers = squared(self._field[self._repeats.groups, 0])
            mean = np.average(drift.logarithm, weights=powers)
            factors += [np.expm1(drift.logarithm - mean), np.full(len(walk), mean.real + 0j)]
        return self._field * np.array([self._repeats.average(each)[0] for each in factors]).T

    def _reflection(self, level: float) -> Complexes:
        """Half of their power is a common factor; the rest varies with the way to the antenna.

        A second round trip of length 2 R has a phase that changes slowly across the scan. It is
        drawn as a random field that is smooth over about a beamwidth of the sources.
        """
        nodes_m, probes = self._currents.elements.flat_nodes_m, self._probes
        seen = probes.positions if probes.far else normalized(probes.positions - self._centre)
        extent = self._currents.k * np.linalg.norm(nodes_m.std(axis=0))
        factors = [np.full(len(seen), 0.5**0.5 + 0j)]
        for _ in range(_DRAWS):
            waves = np.exp(1j * seen @ self._rng.normal(0, extent, (3, _WAVES)))
            factors.append(waves @ gaussians(self._rng, _WAVES, 1, 0.5 / _WAVES / _DRAWS)[:, 0])
        return level * self._field * np.array(factors).T

    @cached_property
    def _centre(self) -> Reals:
        return self._currents.elements.flat_nodes_m.mean(axis=0)

    @cached_property
    def _frames(self) -> Reals:
        """At each reading (M, 3, 3): the polarisation, the axis across it, and the way in."""
        probes = self._probes
        inward = -probes.positions if probes.far else self._centre - probes.positions
        normals = inward if probes.far else probes.normals() if probes.axes is None else probes.axes
        normals = np.where(normals.any(axis=1, keepdims=True), normals, inward)
        z = normalized(normals * np.where(np.vecdot(normals, inward) < 0, -1, 1)[:, None])
        y = normalized(np.cross(z, probes.polarization))
        return np.stack([np.cross(y, z), y, z], axis=1)

    @cached_property
    def _derivatives(self) -> tuple[Complexes, Complexes]:
        """The first and second (M, 3) of the readings along those axes, per metre."""
        probes, k = self._probes, self._currents.k
        if probes.far:  # only the length of the path matters
            return 1j * k * self._field * (0, 0, 1), np.zeros((len(probes), 3), complex)
        step_m = _STEP / k
        ahead, behind = (
            np.column_stack(
                [
                    self._read(replace(probes, positions=probes.positions + move), self._unknowns)
                    for move in sign * step_m * self._frames.swapaxes(0, 1)
                ]
            )
            for sign in (1, -1)
        )
        here = self._read(probes, self._unknowns)[:, None]
        return (ahead - behind) / (2 * step_m), (ahead + behind - 2 * here) / step_m**2

    def _read(self, probes: Probes, unknowns: Complexes) -> Complexes:
        return fastest(Radiation(self._currents, probes)).forward(unknowns)
