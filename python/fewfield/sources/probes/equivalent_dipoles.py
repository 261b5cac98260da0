"""A probe as electric and magnetic dipoles at a few points, and their fit to its pattern."""

from typing import NamedTuple

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.linalg.separable import SeparableFit, fit_separable

MOST_POINTS = 24
# The RMS misfit at which points stop being added.
_TOLERANCE = 10 ** (-54 / 20)
# Against the power of one point. It keeps neighbours from cancelling, which the near field shows.
_ALPHA = 1e-6
# A point that leaves more than this share of the misfit is fitting noise.
_STALLED, _PATIENCE = 0.93, 2
_MOST_DIRECTIONS = 700
_STEPS = 7
# New points are sought on a grid of this step, in radians of phase.
_GRID_STEP = 1.0


class EquivalentDipoles(NamedTuple):
    """A reading is the sum over points of weights times E and eta H, in the probe's frame."""

    points: Reals
    """(Q, 3), in radians of phase: metres times the wavenumber."""
    weights: Complexes
    """(Q, 2, 3): on E, and on eta H."""

    def response(self, directions: Reals) -> Complexes:
        """(N, 3): times the E of a plane wave from each direction, this is the reading."""
        waves = np.exp(1j * directions @ self.points.T)
        return waves @ self.weights[:, 0] + np.cross(directions, waves @ self.weights[:, 1])


def thinned(directions: Reals) -> Indices:
    """Some of the directions, about evenly spread over the part of the sphere that they cover."""
    tree = scipy.spatial.KDTree(directions)
    for count in _MOST_DIRECTIONS * 2 ** np.arange(4):
        z, turn = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
        ring = np.sqrt(1 - z**2)
        marks = np.column_stack([ring * np.cos(turn), ring * np.sin(turn), z])
        rows = np.unique(tree.query(marks, distance_upper_bound=4 / np.sqrt(count))[1])
        rows = rows[rows < len(directions)]
        if len(rows) > _MOST_DIRECTIONS / 2:
            break
    return rows


def fit_equivalent_dipoles(
    directions: Reals, across: Reals, values: Complexes
) -> tuple[EquivalentDipoles, float]:
    """Dipoles whose response along `across` (2, N, 3) is `values` (2, N), and the RMS misfit.

    Each new point starts where it explains most of what is left, and then all of them move.
    """
    # The antenna under test is in front, so the back of the pattern earns few points.
    care = np.interp(directions[:, 2], (-0.4, 0.2), (0.05, 1))
    rows = np.concatenate([across, np.cross(across, directions)], axis=2) * care[:, None]
    target = values / np.abs(values).max() * care
    free = np.array([0.0, 0.0, 1.0]) if _are_cuts(directions) else np.ones(3)
    problem = _Problem(directions, rows, target.ravel() / np.linalg.norm(target), free)

    center = np.zeros(3)
    for step in (4, 2, 1):  # the pattern may be referred to a point some wavelengths away
        grid = center + _grid(free, 5, step * _GRID_STEP)
        center = grid[problem.matches(problem.waves(grid), problem.target).argmax()]
    grid = center + _grid(free, 5, _GRID_STEP)
    waves = problem.waves(grid)
    best = fit = problem.moved(center[None])
    misfit, most = np.linalg.norm(best.residual), min(MOST_POINTS, values.size // 12)
    while misfit > _TOLERANCE and len(fit.weights) // 6 < min(
        most, len(best.weights) // 6 + _PATIENCE
    ):
        points, matches = fit.parameters.reshape(-1, 3), problem.matches(waves, fit.residual)
        matches[np.linalg.norm(grid[:, None] - points, axis=2).min(axis=1) < 0.5] = 0
        fit = problem.moved(np.vstack([points, grid[matches.argmax()]]))
        if np.linalg.norm(fit.residual) < _STALLED * misfit:
            best, misfit = fit, np.linalg.norm(fit.residual)
    return EquivalentDipoles(best.parameters.reshape(-1, 3), best.weights.reshape(-1, 2, 3)), float(
        misfit
    )


def _are_cuts(directions: Reals) -> bool:
    """Whether all lie in three planes through boresight, or fewer.

    Cuts fix only the lowest harmonics round that axis, which are those of points on it.
    """
    x, y, _ = directions[np.hypot(*directions.T[:2]) > 1e-3].T
    return len(np.unique(np.round(np.degrees(np.arctan2(y, x))) % 180)) <= 3


def _grid(free: Reals, reach: int, step: float) -> Reals:
    axes = [np.arange(-reach, reach + 1) if each else [0] for each in free]
    points = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3)
    return step * points[np.linalg.norm(points, axis=1) <= reach]


class _Problem(NamedTuple):
    directions: Reals
    rows: Reals
    """(2, N, 6): the response of the six weights of a point at the origin."""
    target: Complexes
    free: Reals
    """(3,): 1 for each axis along which points may move."""

    def waves(self, points: Reals) -> Complexes:
        return np.exp(1j * (self.directions @ points.T))

    def matches(self, waves: Complexes, residual: Complexes) -> Reals:
        """How much of the residual a point at each point would explain."""
        seen = np.einsum("cnw,cn->wn", self.rows, residual.reshape(2, -1).conj()) @ waves
        flat = self.rows.reshape(-1, 6)
        inverse = np.linalg.pinv(flat.T @ flat, 1e-3, hermitian=True)
        return np.sum(seen.conj() * (inverse @ seen), axis=0).real

    def moved(self, points: Reals) -> SeparableFit:
        """The nearest optimum of the points, with the weights projected out."""
        phases = 1j * np.tile(self.directions * self.free, (2, 1))

        def matrix(flat: Reals) -> Complexes:
            columns = self.waves(flat.reshape(-1, 3))[:, :, None] * self.rows[:, :, None]
            return columns.reshape(len(phases), -1)

        def slopes(columns: Complexes, weights: Complexes) -> Complexes:
            each = (columns * weights).reshape(len(phases), -1, 6).sum(axis=2)
            return (each[:, :, None] * phases[:, None]).reshape(len(phases), -1)

        alpha = _ALPHA * np.sum(self.rows**2) / 6
        return fit_separable(
            matrix, slopes, self.target, points.ravel(), alpha, tolerance=0.1, most_steps=_STEPS
        )
