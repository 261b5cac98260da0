"""The Kriging equations at fixed length scales, in real arithmetic.

With correlations R = L L^T and trend functions F, all follows from L and from L^-1 F = Q T.
Products go through SciPy: NumPy's BLAS has rival threads.
"""

from typing import Self

import numpy as np
from scipy.linalg import blas, lapack, qr

from fewfield._support.arrays import Reals
from fewfield.surrogates.kriging.correlation import correlate


class System:
    """The factors for some points, which every output shares."""

    def __init__(self, lower: Reals, trend: Reals, jitter: float) -> None:
        self.lower, self.jitter = lower, jitter
        self._q, self._t = qr(self._whiten(trend), mode="economic", check_finite=False)

    @classmethod
    def factorise(cls, kind: str, points: Reals, trend: Reals, noise: float, jitter: float) -> Self:
        """With noise^2 + jitter on the diagonal. The jitter grows if rounding demands it."""
        while True:
            matrix = correlate(kind, points, points)
            np.fill_diagonal(matrix, 1 + noise**2 + jitter)
            lower, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True)
            if not failed:
                return cls(lower, trend, jitter)
            jitter *= 4

    def extended(self, kind: str, points: Reals, trend: Reals, noise: float) -> Self:
        """The system of `points`, whose first rows are those of this one, in O(P^2) for each."""
        known = len(self.lower)
        if known == len(points):
            return self
        border = self._whiten(correlate(kind, points[:known], points[known:]))
        corner = correlate(kind, points[known:], points[known:])
        np.fill_diagonal(corner, 1 + noise**2 + self.jitter)
        corner -= blas.dgemm(1, border, border, trans_a=True)
        corner, failed = lapack.dpotrf(corner, lower=True)
        # No exact pivot is below the jitter, so one that is far below it is rounding.
        if failed or corner.diagonal().min() ** 2 < self.jitter / 2:
            return self.factorise(kind, points, trend, noise, 4 * self.jitter)
        lower = np.zeros((len(points), len(points)), order="F")
        lower[:known, :known] = self.lower
        lower[known:, :known], lower[known:, known:] = border.T, corner
        return type(self)(lower, trend, self.jitter)

    @property
    def freedom(self) -> int:
        """The points, less the trend functions."""
        return len(self.lower) - len(self._t)

    def solve(self, values: Reals) -> tuple[Reals, Reals, Reals]:
        """For values (P, K): weights (P, K), trend coefficients, and process variances (K,)."""
        along, rest = self._split(self._whiten(values))
        variances = np.einsum("ij,ij->j", rest, rest) / self.freedom
        return self._whiten(rest, transposed=True), blas.dtrsm(1, self._t, along), variances

    def log_determinant(self) -> float:
        """Of R and of F^T R^-1 F together, as the restricted likelihood has them."""
        return 2 * (np.log(self.lower.diagonal()).sum() + np.log(np.abs(self._t.diagonal())).sum())

    def precision(self) -> Reals:
        """The lower triangle of the matrix that takes values to weights."""
        inverse = lapack.dpotri(self.lower, lower=True)[0]
        trend = self._whiten(self._q, transposed=True)
        return blas.dsyrk(-1, trend, beta=1, c=inverse, lower=True, overwrite_c=True)

    def precision_diagonal(self) -> Reals:
        """Its diagonal, as sums of squares that rounding cannot make negative."""
        rest = self._split(lapack.dtrtri(self.lower, lower=True)[0])[1]
        return np.einsum("ij,ij->j", rest, rest)

    def unexplained(self, correlations: Reals, trend: Reals) -> Reals:
        """The share of the process variance left at M queries, from (P, M) and (M, functions)."""
        white = self._whiten(correlations)
        residual = blas.dtrsm(1, self._t, trend.T, trans_a=True)
        residual -= blas.dgemm(1, self._q, white, trans_a=True)
        return np.maximum(1 - np.einsum("ij,ij->j", white, white), 0) + (residual**2).sum(axis=0)

    def _whiten(self, columns: Reals, transposed: bool = False) -> Reals:
        return blas.dtrsm(1, self.lower, columns, lower=True, trans_a=transposed)

    def _split(self, white: Reals) -> tuple[Reals, Reals]:
        """The coordinates along Q, and what is left, which overwrites `white`."""
        along = blas.dgemm(1, self._q, white, trans_a=True)
        return along, blas.dgemm(-1, self._q, along, beta=1, c=white, overwrite_c=True)
