"""The singular value decomposition A = U S V^H, through the smaller of its two Gram matrices.

The operator is never held whole. The price is range: singular values more than 140 dB below the
largest are lost in rounding, far under the noise of any measurement.
"""

import numpy as np
from scipy.linalg import eigh

from fewfield._support import progress
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.linalg.operator import (
    Operator,
    adjoint_times,
    block_bytes,
    column_gram,
    cross_gram,
    row_gram,
    times,
)

LEAST_POWER = 1e-14
"""The least squared singular value that can be told from zero, against the largest."""


def spectrum_bytes(shape: tuple[int, int]) -> float:
    """The memory that a `Spectrum` takes to make."""
    return 2.5 * 16 * min(shape) ** 2 + block_bytes(shape)


def falling_eigenpairs(upper: Complexes) -> tuple[Reals, Complexes]:
    """Of a positive semidefinite matrix, given by its upper triangle, which is overwritten."""
    progress.report(progress.FACTORING, 0, 1)
    upper *= -1  # LAPACK sorts upwards, and a reversed view would be copied in every product
    values, vectors = eigh(upper, lower=False, overwrite_a=True, check_finite=False, driver="evr")
    progress.report(progress.FACTORING, 1, 1)
    return np.maximum(-values, 0), vectors


class Spectrum:
    """The modes of an operator. A solution is x = V S w, so that no step divides by S twice.

    Attributes
    ----------
    powers : ndarray, shape (r,)
        The squared singular values, largest first.
    complete : bool
        Whether U is square, so that the modes span every set of readings.
    """

    def __init__(self, operator: Operator) -> None:
        self.operator = operator
        self.complete = operator.shape[0] <= operator.shape[1]
        gram = row_gram(operator) if self.complete else column_gram(operator)
        powers, vectors = falling_eigenpairs(gram)
        rank = len(powers) if self.complete else int(np.sum(powers > LEAST_POWER * powers[0]))
        self.powers: Reals = powers[:rank]
        self._vectors = vectors[:, :rank]

    def coordinates(self, y: Complexes) -> Complexes:
        """U^H y. Several y may be columns."""
        if self.complete:
            return (y.T.conj() @ self._vectors).conj().T
        return ((self._adjoint(y).T.conj() @ self._vectors).conj() / np.sqrt(self.powers)).T

    def project(self, y: Complexes) -> tuple[Complexes, Complexes]:
        """The same, and the part of y that lies outside the modes."""
        projection = self.coordinates(y)
        if self.complete:
            return projection, np.zeros_like(y)
        x = self.solution((projection.T / self.powers).T)
        return projection, y - (
            self.operator.forward(x) if x.ndim == 1 else times(self.operator, x)
        )

    def solution(self, weights: Complexes) -> Complexes:
        """V S w. Several w may be columns."""
        if self.complete:
            return self._adjoint(self._vectors @ weights)
        return self._vectors @ (np.sqrt(self.powers) * weights.T).T

    def _adjoint(self, y: Complexes) -> Complexes:
        return self.operator.adjoint(y) if y.ndim == 1 else adjoint_times(self.operator, y)

    def images(self, other: Operator) -> Complexes:
        """B V S for another operator B on the same unknowns: what B reads of each unit weight."""
        if self.complete:
            return cross_gram(other, self.operator) @ self._vectors
        return times(other, self._vectors) * np.sqrt(self.powers)

    def left(self, rows: slice | Indices, part: Operator) -> Complexes:
        """Some rows of U, given the operator that is those rows of A."""
        return self._vectors[rows] if self.complete else self.images(part) / self.powers
