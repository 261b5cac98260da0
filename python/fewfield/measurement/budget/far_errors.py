"""The errors of the unknowns at one frequency, as errors of the far field."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield.fields import FarField
from fewfield.fields.error_measures import to_db
from fewfield.fields.geometry import polarization, spherical
from fewfield.linalg.operator import squared, times
from fewfield.measurement.reconstruction.estimate import MEAN_OVER_RMS
from fewfield.measurement.reconstruction.solvers import DRAWS
from fewfield.sources.operators.radiation import Currents, Radiation
from fewfield.sources.probes.placement import Probes, normalized

# In radians. Of a small antenna, errors further apart would blur the edge of the valid region.
_WIDEST_STEP = 0.05
_ERROR_DIRECTIONS = 100


@dataclass(frozen=True)
class FarErrors:
    """`draws` (n, K) are equally likely errors from noise; the rows of other `terms` all add."""

    currents: Currents
    draws: Complexes
    terms: Mapping[str, Complexes]
    outside: float
    """A further error of each component outside the valid region, in volts."""

    @property
    def cost(self) -> float:
        """Of one direction, in entries of a matrix."""
        size = len(self.currents.elements)
        return size if len(self.draws) > 1 else min(size, DRAWS * np.sqrt(size))

    def at(
        self, theta_deg: Reals, phi_deg: Reals, valid: Mask | None = None, joint: bool = False
    ) -> dict[str, Complexes]:
        """The columns (2, N, n) of each term, in theta and phi, which add in quadrature.

        If `joint`, they must also keep their correlation between directions near the first.
        """
        radial, *across = spherical.unit_vectors(theta_deg, phi_deg)
        if len(self.draws) == 1:
            shifts = [each[:1] for each in across] if joint else across
            found = {"noise": self._nearby(radial, across, shifts)} | {
                name: np.stack([self.currents.pattern(x, radial, *across) for x in rows], axis=2)
                for name, rows in self.terms.items()
            }
        else:
            operator = Radiation(self.currents, Probes.in_directions(theta_deg, phi_deg))
            fields = times(operator, self.columns.T).reshape(2, len(radial), -1)
            ends = np.cumsum([len(rows) for rows in (self.draws, *self.terms.values())])
            found = dict(zip(("noise", *self.terms), np.split(fields, ends[:-1], 2), strict=True))
        if self.outside and valid is not None:
            turns = np.array([1j ** np.arange(DRAWS), (-1) ** np.arange(DRAWS)])
            found["noise"][:, ~valid] += self.outside / np.sqrt(DRAWS) * turns[:, None]
        return found

    @cached_property
    def columns(self) -> Complexes:
        """Of all terms (n, K), in the order of `at` if there are several draws."""
        return np.vstack([self.draws / np.sqrt(len(self.draws)), *self.terms.values()])

    def level(self, far: FarField) -> tuple[float, dict[str, float]]:
        """The ENL to expect over the valid region of a pattern, and each term's share of it."""
        assert far.supported is not None
        areas = ring_areas(far.theta_deg) * far.supported
        if not areas.any():
            return 0.0, {name: float(name == "noise") for name in ("noise", *self.terms)}
        rows, weights = importance_sample(areas, far._magnitude()[0], _ERROR_DIRECTIONS)
        phi, only = far.phi_deg[rows], far._only
        errors = self.at(far.theta_deg[rows], phi)
        parts = np.array([far.e_theta[0], far.e_phi[0]])
        if only in polarization.LINEAR:
            parts = far.component(only)
            errors = {
                name: polarization.named(only, e[0], e[1], phi[:, None])[None]
                for name, e in errors.items()
            }
        elif only:  # the measured polarisation is the one that is known best
            best = np.linalg.svd(errors["noise"].swapaxes(0, 1), full_matrices=False)[0][..., 1]
            errors = {n: np.einsum("nc,cnk->nk", best.conj(), e)[None] for n, e in errors.items()}
        peak = np.abs(parts[:, far.supported]).max() or 1.0
        variances = np.array([squared(each / peak).sum(axis=2) for each in errors.values()])
        deviations = np.maximum(np.sqrt(variances.sum(axis=0)), 1e-150)
        sizes = (variances / deviations).mean(axis=1) @ weights
        shares = dict(zip(errors, (sizes / (sizes.sum() or 1)).tolist(), strict=True))
        return float(to_db(MEAN_OVER_RMS * sizes.sum())), shares

    def _nearby(self, radial: Reals, across: list[Reals], shifts: list[Reals]) -> Complexes:
        """Several errors from one draw, whose field is independent half a beamwidth away."""
        steps, currents = np.arange(DRAWS), self.currents
        size = np.sort(np.ptp(currents.elements.flat_nodes_m, axis=0))[1:].mean() * currents.k
        spiral = np.sqrt(steps / np.pi) * np.exp(2.4j * steps)
        offsets = min(np.pi / (size + 1), _WIDEST_STEP) * spiral[:, None, None]
        nearby = radial + offsets.real * shifts[0] + offsets.imag * shifts[1]
        fields = currents.far_field(self.draws[0], normalized(nearby.reshape(-1, 3)))
        # About the sources' centre, the phase does not turn with the step.
        centre = currents.k * currents.elements.flat_nodes_m.mean(axis=0)
        turns = np.exp(1j * (radial - nearby / np.linalg.norm(nearby, axis=2)[..., None]) @ centre)
        found = np.einsum("dni,cni,dn->cnd", fields.reshape(nearby.shape), across, turns)
        return found / np.sqrt(DRAWS)


def ring_areas(theta_deg: Reals) -> Reals:
    """In proportion, of the directions of a theta-phi grid."""
    return np.abs(np.sin(np.radians(theta_deg))) + 1e-6


def importance_sample(areas: Reals, levels: Reals, count: int) -> tuple[Indices, Reals]:
    """Rows, half by area and half where the field is strong, and their weights in a mean."""
    evenly = areas / areas.sum()
    chances = (evenly + areas * levels / ((areas @ levels) or 1)) / 2
    # Golden steps keep the draws from lining up on one meridian of a grid.
    places = (np.arange(count) + np.arange(count) * 0.618 % 1 * 0.999 + 5e-4) / count
    rows = np.searchsorted(covered := np.cumsum(chances), places * covered[-1])
    weights = evenly[rows] / chances[rows]
    return rows, weights / weights.sum()
