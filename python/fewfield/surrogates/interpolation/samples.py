"""What an interpolant is fitted to, and the measure of its error."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.linalg.modes import thin_svd

GRID_DECIMALS = 5
"""Parameters printed with six digits still form a grid."""

# So many combinations of the values settle a denominator; the rest follow it.
_LEADING = 24


@dataclass(frozen=True)
class Samples:
    """Values (P, K) at distinct points (P, D) of the unit box.

    An error is the norm of K values if `relative`, over that of the truth; else the largest.
    `companions` (P, any) are not predicted. They have the same poles, and so help to place them.
    """

    points: Reals
    values: Complexes
    relative: bool = False
    companions: Complexes | None = None
    companion_kind: int | None = None

    @cached_property
    def norms(self) -> Reals:
        """Of the values at each point, kept above zero."""
        norms = np.linalg.norm(self.values, axis=1)
        return np.maximum(norms, 1e-9 * norms.max() or 1.0)

    @cached_property
    def sizes(self) -> Reals:
        """What the error at each point is divided by."""
        return self.norms if self.relative else np.ones(len(self.points))

    def sizes_of(self, predicted: Complexes) -> Reals:
        """The same for predictions (M, K). A spike must not hide its own error."""
        if not self.relative:
            return np.ones(len(predicted))
        return np.clip(np.linalg.norm(predicted, axis=1), self.norms.min() / 3, self.norms.max())

    def lengths(self, differences: Complexes) -> Reals:
        """The size of each difference (..., K), before that division."""
        if self.relative:
            return np.linalg.norm(differences, axis=-1)
        return np.abs(differences).max(axis=-1)

    @cached_property
    def leading(self) -> Complexes:
        """The strongest combinations of the values, as (P, at most 24), of order one."""
        values = self.values / self.norms.max()
        if self.companions is not None:
            others = self.companions / (np.linalg.norm(self.companions, axis=1).max() or 1.0)
            values = np.column_stack([values, others])
        left, singular, _ = thin_svd(values, 1e-7)
        return (left * singular)[:, :_LEADING]

    @cached_property
    def gram(self) -> Complexes:
        """The inner products (P, P) of the leading values."""
        return self.leading.conj() @ self.leading.T

    @cached_property
    def lines(self) -> Indices:
        """How many values each parameter takes."""
        return np.array([len(np.unique(along.round(GRID_DECIMALS))) for along in self.points.T])
