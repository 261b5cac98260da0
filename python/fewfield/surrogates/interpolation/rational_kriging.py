"""Kriging as an interpolant, alone or as the numerator over a shared polynomial.

The denominator takes the resonances, and leaves to Kriging a smooth function whose length scales
tell the parameters that matter from those that do not.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fewfield._support.arrays import Reals
from fewfield.surrogates.interpolation import chebyshev, shared_denominator
from fewfield.surrogates.interpolation.interpolant import Interpolant, one
from fewfield.surrogates.interpolation.samples import Samples
from fewfield.surrogates.interpolation.series import ChebyshevSeries, CorrelationSeries
from fewfield.surrogates.interpolation.shared_denominator import Denominator
from fewfield.surrogates.kriging.correlation import correlate
from fewfield.surrogates.kriging.equations import System
from fewfield.surrogates.kriging.predictor import Kriging

# Below this the precision matrix, and so the denominator, is lost in rounding.
_LEAST_NOISE = 5e-7
_STEPS = 4


@dataclass(frozen=True, eq=False)
class RationalKriging(Interpolant):
    """With a denominator of degree 0 it is ordinary Kriging."""

    numerator: CorrelationSeries
    denominator: ChebyshevSeries
    noise: float
    system: System

    @classmethod
    def search(
        cls, samples: Samples, kind: str, guide: ChebyshevSeries | None = None
    ) -> Self | None:
        """At the likeliest scales and noise, given a denominator as a `guide`."""
        inputs = samples.points.shape[1]
        guide = guide or one(inputs)
        model = Kriging._fit(
            samples.points,
            guide(samples.points) * samples.leading,
            correlation=kind,
            noise="fit",
            shared_variance=True,
            start=np.ones(inputs),
        )
        noise = max(model.noise, _LEAST_NOISE)
        return cls.fit(samples, kind, model.length_scales, noise, guide.degree)

    @classmethod
    def fit(
        cls, samples: Samples, kind: str, scales: Reals, noise: float, degree: int
    ) -> Self | None:
        """With a denominator of this total degree; None if the samples are too few."""
        powers = shared_denominator.exponents(samples, degree)
        if powers is None or degree >= samples.lines.max():
            return None
        nodes, count = samples.points / scales, len(samples.points)
        system = System.factorise(kind, nodes, np.ones((count, 1)), noise, 1e-16 * count)
        cost = np.tril(system.precision())
        cost += np.tril(cost, -1).T
        terms, q = chebyshev.terms(samples.points, powers), np.ones(count, complex)
        for _ in range(_STEPS if degree else 1):
            step = Denominator(samples, cost, terms, q)
            q = step.values
        columns = np.ascontiguousarray(q[:, None] * samples.values).view(np.float64)
        weights = np.ascontiguousarray(np.vstack(system.solve(columns)[:2])).view(np.complex128)
        numerator = CorrelationSeries(kind, scales, samples.points, weights)
        return cls(
            numerator, ChebyshevSeries(powers, step.coefficients), *step.loo_values(), noise, system
        )

    @property
    def method(self) -> str:
        """The name that asks for it."""
        return "rational" if self.denominator.degree else "kriging"

    def refit(self, samples: Samples, degree: int | None = None) -> Self | None:
        """At the same scales and noise, and by default the same degree."""
        degree = self.denominator.degree if degree is None else degree
        return self.fit(samples, self.numerator.kind, self.numerator.scales, self.noise, degree)

    def uncertainty(self, unit: Reals, sizes: Reals) -> Reals:
        """The deviation of the numerator, over the denominator."""
        numerator = self.numerator
        between = correlate(
            numerator.kind, numerator.points / numerator.scales, unit / numerator.scales
        )
        variance = self.system.unexplained(between, np.ones((len(unit), 1))) + self.noise**2
        return np.sqrt(variance) / np.abs(self.denominator(unit)[:, 0])
