"""The polynomial q, shared by all values y, that makes q y easiest for a numerator to follow.

A linear fit leaves of any samples n the cost n^H W n, with W real: the projector of least squares,
or the precision of Kriging. For n = q y and q = B c this is c^H A c with A = B^H (W * G) B, where G
is the Gram matrix of the values. The constraint is that q / q_before has mean 1. Iterated, it holds
the geometric mean of |q|, which keeps needless zeros away from the samples.
"""

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.surrogates.interpolation import chebyshev
from fewfield.surrogates.interpolation.samples import Samples
from fewfield.surrogates.interpolation.series import ChebyshevSeries, real_times

MOST_TERMS = 220
ON_POLE = 1e-6
"""A pole this close to the unit box is in it."""

_STARTS, _NEWTON_STEPS, _NUDGE = 24, 10, 1e-7


def exponents(samples: Samples, degree: int) -> Indices | None:
    """The terms of a denominator, or None if the samples cannot settle so many.

    Once a numerator can pass through all the lines of a grid along some axis, the samples no longer
    see a factor in that parameter alone. The denominator is then left no room for one.
    """
    most = np.where(samples.lines > degree, degree, (samples.lines - 1) // 2)
    limit = max(1, min(MOST_TERMS, int(0.8 * len(samples.points))))
    return chebyshev.exponents(degree, most, limit)


class Denominator:
    """One step of the iteration, from the values `before` (P,) of the last."""

    def __init__(self, samples: Samples, cost: Reals, terms: Reals, before: Complexes) -> None:
        self._samples, self._cost = samples, cost
        # Terms that are orthonormal relative to the last q keep A from losing digits.
        self._scaling = np.linalg.inv(np.linalg.qr(terms / np.abs(before)[:, None], mode="r"))
        self._terms = terms @ self._scaling
        matrix = self._terms.T @ real_times(self._terms.T, (cost * samples.gram).T).T
        self._matrix = matrix + np.eye(len(matrix)) * (1e-15 * np.abs(matrix).max() or 1.0)
        self._shares = self._terms / before.conj()[:, None]
        pull = self._shares.sum(axis=0)
        solution = np.linalg.solve(self._matrix, pull)
        solution *= len(terms) / np.vdot(pull, solution)
        self.coefficients: Complexes = self._scaling @ solution[:, None]
        self.values: Complexes = self._terms @ solution

    def loo_values(self) -> tuple[Complexes, Reals]:
        """Predictions (P, K) with each point left out of numerator and q, and their uncertainty.

        Dropping a point changes W by rank one and A by the rank of the leading values, so
        Woodbury's identity gives every refit exactly.
        """
        samples, cost, terms = self._samples, self._cost, self._terms
        own = np.maximum(np.diag(cost), 1e-300)
        count, rank = samples.leading.shape
        spread = (samples.leading[:, :, None] * terms[:, None]).reshape(count, -1)
        rows = real_times(cost, spread).reshape(count, rank, -1)
        pulls = self._shares.sum(axis=0) - self._shares
        sides = np.concatenate([rows.conj(), pulls[:, None]], axis=1)
        solved = np.linalg.solve(self._matrix, sides.reshape(-1, terms.shape[1]).T)
        solved = solved.T.reshape(sides.shape).transpose(0, 2, 1)
        seen = rows @ solved
        small = own[:, None, None] * np.eye(rank) - seen[..., :rank]
        change = solved[..., :rank] @ np.linalg.solve(small, seen[..., rank:])
        solutions = solved[..., rank] + change[..., 0]
        solutions *= (count - 1) / (pulls.conj() * solutions).sum(axis=1, keepdims=True)
        each = real_times(terms, solutions.T).T
        residuals = (cost * each) @ samples.values / (own * np.diag(each))[:, None]
        return samples.values - residuals, 1 / (np.sqrt(own) * np.abs(np.diag(each)))


def weak_points(q: ChebyshevSeries, probes: Reals) -> Reals | None:
    """Where q is nearest to zero in the box, by Newton from the probes; None if it gets there."""
    inputs = probes.shape[1]
    if len(q.powers) == 1:
        return np.empty((0, inputs))

    def newton_steps(unit: Reals) -> tuple[Reals, Reals]:
        """The least real step to a zero, and the length of the least complex one."""
        nudges = np.where(unit < 0.5, _NUDGE, -_NUDGE)
        moved = unit[:, None] + nudges[:, None] * np.eye(inputs + 1, inputs, -1)
        values = q(moved.reshape(-1, inputs)).reshape(len(unit), -1)
        slopes = (values[:, 1:] - values[:, :1]) / nudges
        jacobian = np.stack([slopes.real, slopes.imag], axis=1)
        residuals = np.stack([values[:, :1].real, values[:, :1].imag], axis=1)
        distances = np.abs(values[:, 0]) / np.maximum(np.linalg.norm(slopes, axis=1), 1e-300)
        return -(np.linalg.pinv(jacobian, rtol=1e-6) @ residuals)[..., 0], distances

    if inputs == 1:
        zeros = (np.polynomial.chebyshev.chebroots(q.coefficients[:, 0]) + 1) / 2
        return nearest_in_line(zeros)
    places = probes[np.argsort(np.abs(q(probes)[:, 0]))[:_STARTS]]
    best, least = places, np.full(len(places), np.inf)
    for _ in range(_NEWTON_STEPS):
        steps, distances = newton_steps(places)
        best = np.where((distances < least)[:, None], places, best)
        least = np.minimum(least, distances)
        lengths = np.linalg.norm(steps, axis=1, keepdims=True)
        places = np.clip(places + steps * 0.1 / np.maximum(lengths, 0.1), 0, 1)
    return None if least.min() < ON_POLE else best


def nearest_in_line(poles: Complexes) -> Reals | None:
    """The points (n, 1) of the unit interval nearest to these poles; None if one is on it."""
    nearest = np.clip(poles.real, 0, 1)
    return None if (np.abs(poles - nearest) < ON_POLE).any() else nearest[:, None]
