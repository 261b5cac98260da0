"""Chebyshev series over a shared denominator: (4.4) of Mutonkole (2016), in any dimension."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fewfield._support.arrays import Reals
from fewfield.surrogates.interpolation import chebyshev, denominator
from fewfield.surrogates.interpolation.denominator import Denominator
from fewfield.surrogates.interpolation.interpolant import Interpolant
from fewfield.surrogates.interpolation.samples import Samples
from fewfield.surrogates.interpolation.series import ChebyshevSeries, real_times

_MOST_TERMS = 800
_REWEIGHTINGS = 3


@dataclass(frozen=True, eq=False)
class Rational(Interpolant):
    """A least-squares fit, reweighted by its last denominator (Sanathanan-Koerner)."""

    above: ChebyshevSeries
    below: ChebyshevSeries
    degrees: tuple[int, int]
    whitening: Reals

    @classmethod
    def fit(cls, samples: Samples, degrees: tuple[int, int]) -> Self | None:
        """With these total degrees above and below; None if the samples are too few."""
        count, rank = samples.leading.shape
        above = chebyshev.exponents(degrees[0], samples.lines - 1, min(_MOST_TERMS, count - 2))
        below = denominator.exponents(samples, degrees[1])
        if above is None or below is None or (count - len(above) - 1) * rank < len(below):
            return None
        if max(degrees) >= samples.lines.max():
            return None
        upper, lower = (chebyshev.terms(samples.points, powers) for powers in (above, below))
        q = np.ones(count, complex)
        for _ in range(_REWEIGHTINGS if degrees[1] else 1):
            weights = 1 / (np.abs(q) * samples.sizes)
            span, triangle = np.linalg.qr(upper * weights[:, None])
            if np.abs(np.diag(triangle)).min() < 1e-12 * np.abs(triangle).max():
                return None
            span *= weights[:, None]
            step = Denominator(samples, np.diag(weights**2) - span @ span.T, lower, q)
            q = step.values
        whitening = np.linalg.inv(triangle)
        numerator = real_times(whitening, real_times(span.T, q[:, None] * samples.values))
        series = ChebyshevSeries(above, numerator), ChebyshevSeries(below, step.coefficients)
        return cls(*series, *step.left_out(), degrees, whitening)

    def refit(self, samples: Samples) -> Self | None:
        """With the same degrees."""
        return self.fit(samples, self.degrees)

    def doubt(self, unit: Reals, sizes: Reals) -> Reals:
        """What the fit leaves, and what that does to the numerator."""
        leverage = np.linalg.norm(chebyshev.terms(unit, self.above.powers) @ self.whitening, axis=1)
        return np.hypot(sizes, leverage / np.abs(self.below(unit)[:, 0]))
