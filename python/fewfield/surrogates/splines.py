"""Linear and cubic splines: tensor products on a grid, polyharmonic on scattered points."""

from functools import cached_property
from typing import Any

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.storable import require_array
from fewfield.surrogates.interpolant import Interpolant

# Parameters printed with six digits still form a grid.
_GRID_DECIMALS = 5


class Spline(Interpolant):
    """A spline of degree 1 or 3 through `values` (P, K) at `points` (P, D)."""

    _saved = ("points", "values", "degree")
    points: Reals
    values: Complexes
    degree: int

    def __init__(self, points: Reals, values: Complexes, degree: int) -> None:
        require_array("points", points, np.float64, (None, None))
        require_array("values", values, np.complex128, (len(points), None))
        self._freeze(points=points.copy(), values=values.copy(), degree=3 if degree == 3 else 1)

    @classmethod
    def fit(cls, points: Reals, values: Complexes, degree: int) -> "Spline":
        """The spline, with its leave-one-out predictions."""
        spline = cls(points, values, degree)
        precision = spline._inverse[: len(points), : len(points)]
        diagonal = np.maximum(np.diag(precision), 1e-12)
        if spline._grid:
            misses = spline._line_misses()
        else:
            misses = precision @ values / diagonal[:, None]
        spline._validated(values - misses, diagonal**-0.5)
        return spline

    @property
    def method(self) -> str:  # type: ignore[override]
        """The name that asks for it."""
        return "spline" if self.degree == 3 else "linear"

    def __call__(self, unit: Reals) -> Complexes:
        """The values (M, K) at points (M, D)."""
        if not self._grid:
            return self._terms(unit) @ self._coefficients
        weights = np.ones((len(unit), len(self.points)))
        for along, (_, places), cardinal in zip(unit.T, self._grid, self._cardinals, strict=True):
            weights *= cardinal(along)[:, places]
        return weights @ self.values

    def doubt(self, unit: Reals) -> Reals:
        """The power function of the polyharmonic spline."""
        terms = self._terms(unit)
        return np.sqrt(np.abs(np.einsum("ij,ij->i", terms @ self._inverse, terms)))

    @cached_property
    def _grid(self) -> list[tuple[Reals, Indices]]:
        """The lines of each axis, and the line of each point; empty if they are scattered."""
        axes = []
        for along in self.points.T:
            rounded = along.round(_GRID_DECIMALS) if self.points.shape[1] > 1 else along
            _, first, places = np.unique(rounded, return_index=True, return_inverse=True)
            axes.append((along[first], places))
        cells = {tuple(cell) for cell in np.transpose([places for _, places in axes])}
        full = len(cells) == len(self.points) == np.prod([float(len(lines)) for lines, _ in axes])
        return axes if full else []

    @cached_property
    def _cardinals(self) -> list[Any]:
        return [self._cardinal(lines) for lines, _ in self._grid]

    def _cardinal(self, lines: Reals) -> Any:
        from scipy.interpolate import make_interp_spline

        return make_interp_spline(lines, np.eye(len(lines)), k=min(self.degree, len(lines) - 1))

    def _line_misses(self) -> Complexes:
        """A grid loses a whole line at a time. The misses along the axes add."""
        order = np.lexsort([places for _, places in reversed(self._grid)])
        block = self.values[order].reshape(*(len(lines) for lines, _ in self._grid), -1)
        total = np.zeros_like(block)
        for axis, (lines, _) in enumerate(self._grid):
            miss = np.eye(len(lines))
            for line, others in enumerate(~np.eye(len(lines), dtype=bool)):
                alone = len(lines) == 2
                miss[line, others] = -1 if alone else -self._cardinal(lines[others])(lines[line])
            total += np.moveaxis(np.tensordot(miss, block, (1, axis)), 0, axis)
        return total.reshape(self.values.shape)[np.argsort(order)]

    def _terms(self, unit: Reals) -> Reals:
        """Radial functions, then a trend that leaves the points something to say."""
        from scipy.spatial.distance import cdist

        distance = cdist(unit, self.points)
        sloped = len(self.points) > self.points.shape[1] + 1
        radial = distance**3 if self.degree == 3 and sloped else -distance
        return np.column_stack([radial, np.ones(len(unit)), unit[:, : None if sloped else 0]])

    @cached_property
    def _inverse(self) -> Reals:
        top = self._terms(self.points)
        trend = top[:, len(self.points) :].T
        system = np.block([[top], [trend, np.zeros((len(trend), len(trend)))]])
        return np.linalg.pinv(system, rtol=1e-15, hermitian=True)

    @cached_property
    def _coefficients(self) -> Complexes:
        return self._inverse[:, : len(self.points)] @ self.values
