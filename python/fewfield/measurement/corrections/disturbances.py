"""Walls, masts and cables: sources that are fitted beside the antenna's, and then left out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.errors import InputError
from fewfield.linalg.cholesky import Matrix, row_energies
from fewfield.linalg.normal_equations import NormalEquations
from fewfield.linalg.operator import gaussians, squared
from fewfield.measurement.readings import require_signal
from fewfield.measurement.reconstruction.estimate import CheckPoints
from fewfield.measurement.reconstruction.solvers import DirectSolver, Outcome
from fewfield.sources.basis import Basis
from fewfield.sources.operators.radiation import Currents
from fewfield.sources.probes.placement import Probes
from fewfield.sources.source import Source

# Each disturbance starts at this share of the antenna's power in the readings, and stays in these.
_FIRST_SHARE, _SHARES = 0.01, (1e-8, 10.0)
_MOST_UPDATES, _PROBES = 6, 8


def require_apart(sources: Source, own: Basis, disturbance: Source, other: Basis) -> None:
    """Currents in one place would share the antenna's field between them."""
    nodes_m = own.elements.flat_nodes_m, other.elements.flat_nodes_m
    if disturbance._encloses(nodes_m[0]).any() or sources._encloses(nodes_m[1]).any():
        raise InputError(
            f"the disturbance {disturbance!r} overlaps the antenna's {sources!r}, so their fields "
            "cannot be told apart; move one of them, or make it smaller"
        )


@dataclass
class DisturbedSolver:
    """Tikhonov regularisation with the antenna's basis first, and a variance for each basis.

    The variances follow MacKay's update: the energy of some unknowns, over how many of them the
    readings determine.
    """

    bases: Sequence[Basis]
    freq_hz: float
    places: Probes
    rows: Indices
    _matrices: Any = None
    _shares: Any = _FIRST_SHARE

    def solve(
        self, probes: Probes, y: Complexes, drop_bad: bool, seed: int, counted: float = 0
    ) -> Outcome:
        """As `DirectSolver.solve`."""
        weights = [basis.weights(self.freq_hz) for basis in self.bases]
        self._matrices = self._matrices or self._assemble(probes, weights)
        matrix, between, rows, owner = self._matrices
        require_signal(powers := np.bincount(owner, squared(matrix).sum(axis=0)))
        shares, trial = np.broadcast_to(self._shares, len(powers) - 1), None
        signs = np.exp(
            1j * np.angle(gaussians(np.random.default_rng(seed), len(owner), _PROBES, 1))
        )
        for _ in range(_MOST_UPDATES):
            scales = np.sqrt(np.r_[1, shares] * powers[0] / np.maximum(powers, 1e-300))[owner]
            system = NormalEquations(partial(_scaled, matrix, scales), trial)
            fit, trial = system.fit(y), system.trial
            determined = np.vecdot(signs, fit.solve(system.operator.forward(signs))).real / _PROBES
            variances = np.bincount(owner, squared(fit.solve(y))) / np.maximum(
                np.bincount(owner, determined), 1e-3
            )
            before, shares = shares, np.clip(shares * variances[1:] / variances[0], *_SHARES)
            if np.abs(np.log(shares / before)).max() < 0.5:
                break
        self._shares, between = shares, _scaled(between, scales, system.operator.matrix.dtype)
        points = CheckPoints(rows, system.images_in(between), row_energies(between))
        solver = DirectSolver(
            system, points, self.bases[0], weights[0], own=int(np.sum(owner == 0))
        )
        found = solver.solve(probes, y, drop_bad, seed, counted)
        return found._replace(symptoms=replace(found.symptoms, y=found.symptoms.y - found.echo))

    def _assemble(self, probes: Probes, weights: list[Any]) -> tuple[Any, ...]:
        """The matrices of the readings and the check points, the rows of those, and the owners."""
        clear = np.ones(len(self.places), dtype=bool)
        for basis in self.bases[1:] if not probes.far else ():
            currents = Currents(basis.elements, self.freq_hz)
            clear &= (
                currents.distances_m(self.places.positions) > currents.clearance_m + 2 / currents.k
            )
        places = self.places[np.flatnonzero(clear)]
        parts = [
            basis.matrices(self.freq_hz, own, complex, probes, places)
            for basis, own in zip(self.bases, weights, strict=True)
        ]
        owner = np.repeat(np.arange(len(parts)), [part[0].shape[1] for part in parts])
        return *map(np.hstack, zip(*parts, strict=True)), self.rows[clear], owner


def _scaled(matrix: Matrix, scales: Reals, dtype: Any) -> Matrix:
    return np.multiply(matrix, scales, dtype=dtype, order="F", casting="same_kind")
