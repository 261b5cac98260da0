"""What a factored operator says of a set of readings, for a few matrix-vector products.

The model is that of `weighting`: the readings are Gaussian, with a covariance in proportion to
A A^H + damping I. The residual of the fit is then R y, with R = damping (A A^H + damping I)^-1.
"""

from functools import cached_property
from typing import cast

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.linalg.operator import Dense, squared
from fewfield.linalg.spectrum import Spectrum
from fewfield.linalg.weighting import Likelihood


class Evidence:
    """The weighted fit of readings y, as a statistical model.

    Attributes
    ----------
    cost : float
        Minus the log likelihood, up to a constant of the number of readings. It compares operators.
    strain : float
        The power that the fitted variance of the unknowns would put into the readings, against the
        power that they hold. Far above one, large unknowns cancel to reach what the operator hardly
        can.
    """

    def __init__(self, spectrum: Spectrum, y: Complexes) -> None:
        self.spectrum, self.y = spectrum, y
        self.projection, self.outside = spectrum.project(y)
        powers, count = spectrum.powers, len(y)
        energies, energy_outside = squared(self.projection), squared(self.outside).sum()
        damping = Likelihood(powers, count).best_damping(energies, energy_outside)
        self._gains = 1 / (powers + damping)
        self._unfitted = damping * self._gains
        variance = (energies @ self._gains + energy_outside / damping) / count
        self.cost = float(count * np.log(variance * damping) - np.log(self._unfitted).sum())
        self.strain = float(variance * powers.sum() / squared(y).sum())

    def of(self, y: Complexes) -> "Evidence":
        """The same for other readings."""
        return Evidence(self.spectrum, y)

    @cached_property
    def residual(self) -> Complexes:
        """R y."""
        if self.spectrum.complete:
            return self._left(slice(None)) @ (self._unfitted * self.projection)
        x = self.spectrum.solution(self._gains * self.projection)
        return self.y - self.spectrum.operator.forward(x)

    @cached_property
    def freedom(self) -> Reals:
        """The diagonal of R; or only its mean, where U is not at hand."""
        if not self.spectrum.complete:
            return np.full(len(self.y), 1 - np.sum(1 - self._unfitted) / len(self.y))
        left = self._left(slice(None))
        real, imag = (np.einsum("nk,nk,k->n", u, u, self._unfitted) for u in (left.real, left.imag))
        return real + imag

    @property
    def miss(self) -> float:
        """The mean error in predicting a reading from all the others."""
        return float(np.mean(np.abs(self.residual) / self.freedom))

    def coupling(self, rows: Indices) -> Complexes:
        """Some rows of R, in the same columns."""
        left = self._left(rows)
        if self.spectrum.complete:
            return (left * self._unfitted) @ left.conj().T
        return np.eye(len(rows)) - (left * (1 - self._unfitted)) @ left.conj().T

    def _left(self, rows: slice | Indices) -> Complexes:
        operator = self.spectrum.operator
        # Every operator that is factored takes a list of rows as it takes a run of them.
        part = operator if self.spectrum.complete else Dense(operator.block(cast(slice, rows)))
        return self.spectrum.left(rows, part)
