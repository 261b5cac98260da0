"""Tikhonov regularisation: the x that minimises |A x - y|^2 + alpha |x|^2."""

from collections.abc import Iterator
from functools import cached_property
from typing import Self

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.linalg.likelihood import LEAST_EIGENVALUE
from fewfield.linalg.modes import Modes
from fewfield.linalg.operator import squared


class Tikhonov:
    """The fit of y in some modes, with alpha chosen by marginal likelihood unless it is given.

    Its residual is R y, with R = alpha (A A^H + alpha I)^-1.

    Attributes
    ----------
    gains : ndarray, shape (r,)
        1 / (s^2 + alpha), which takes U^H y to the weights of the modes.
    variance : float
        The likeliest of an unknown.
    """

    def __init__(
        self,
        modes: Modes,
        y: Complexes,
        alpha: float | None = None,
        parts: tuple[Complexes, ...] | None = None,
    ) -> None:
        self.modes, self.y = modes, y
        self.projection, self.outside = parts or modes.split(y)
        energies, energy_outside = squared(self.projection), squared(self.outside).sum()
        self.alpha = alpha or modes.likelihood.best_alpha(energies, energy_outside)
        self.gains = 1 / (modes.eigenvalues + self.alpha)
        self.variance = float(energies @ self.gains + energy_outside / self.alpha) / len(y)

    @classmethod
    def each(cls, modes: Modes, ys: Complexes) -> Iterator[Self]:
        """Of the rows of `ys`, which are projected together."""
        for y, *parts in zip(ys, *(part.T for part in modes.split(ys.T)), strict=True):
            yield cls(modes, y, parts=tuple(parts))

    def of(self, y: Complexes) -> Self:
        """The fit of other readings."""
        return type(self)(self.modes, y)

    @property
    def weights(self) -> Complexes:
        """The w of the solution x = V S w."""
        return self.gains * self.projection

    @property
    def solution(self) -> Complexes:
        """The unknowns x."""
        return self.modes.solution(self.weights)

    @property
    def filter_factors(self) -> Reals:
        """s^2 / (s^2 + alpha): the share of each mode that is kept."""
        return self.modes.eigenvalues * self.gains

    def truncated(self, floor: float) -> tuple[Reals, float]:
        """The gains and alpha of plain least squares in the modes down to `floor` of the first."""
        values = self.modes.eigenvalues
        least = LEAST_EIGENVALUE * values[0]
        return (values >= floor**2 * values[0]) / (values + least), least

    @property
    def noise(self) -> float:
        """The RMS noise of one reading."""
        return float(np.sqrt(self.alpha * self.variance))

    @property
    def cost(self) -> float:
        """Minus the log likelihood, up to a constant of the number of readings."""
        return float(2 * len(self.y) * np.log(self.noise) - np.log(self.alpha * self.gains).sum())

    @property
    def source_power(self) -> float:
        """The power that unknowns of the fitted variance would put into y, against what it holds.

        Far above one, large unknowns cancel to reach what the operator hardly can.
        """
        return float(self.variance * self.modes.eigenvalues.sum() / squared(self.y).sum())

    @cached_property
    def residual(self) -> Complexes:
        """R y."""
        return self.outside + self.modes.expand(self.alpha * self.gains * self.projection)

    @property
    def residual_energy(self) -> float:
        """|R y|^2, which needs no product with the operator."""
        inside = squared(self.alpha * self.gains * self.projection).sum()
        return float(inside + squared(self.outside).sum())

    @cached_property
    def residual_diagonal(self) -> Reals:
        """That of R, which is 1 - leverage; or only its mean, with more readings than modes."""
        if not self.modes.complete:
            return np.full(len(self.y), 1 - self.filter_factors.sum() / len(self.y))
        left, shares = self.modes.left(slice(None)), self.alpha * self.gains
        real, imag = (np.einsum("nk,nk,k->n", u, u, shares) for u in (left.real, left.imag))
        return real + imag

    def residual_block(self, rows: Indices) -> Complexes:
        """Some rows of R, in the same columns."""
        left = self.modes.left(rows)
        if self.modes.complete:
            return (left * (self.alpha * self.gains)) @ left.conj().T
        return np.eye(len(rows)) - (left * self.filter_factors) @ left.conj().T

    @property
    def leave_one_out_error(self) -> float:
        """The mean error in predicting a reading from all the others."""
        return float(np.mean(np.abs(self.residual) / self.residual_diagonal))
