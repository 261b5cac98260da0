"""Barycentric weights for each run of a sweep: the root macromodels that are then interpolated."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from math import comb
from typing import NamedTuple

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield.surrogates.networks.barycentric import Barycentric
from fewfield.surrogates.networks.vector_fitting import stacked, vector_fit

_REWEIGHTINGS = 3
_MOST_DEGREE = 6
_MOST_UNKNOWNS = 1500


class SampledNetwork(NamedTuple):
    """Scaled frequencies (F,) and the responses (F, R) at them."""

    s: Complexes
    values: Complexes


def separate_roots(form: Barycentric, runs: Sequence[SampledNetwork]) -> Reals:
    """Weights (P, 1 + K, 1 + R) from a vector fit of each run alone, as in Mutonkole (2016)."""
    return np.array([form.weights(vector_fit(*run, form.order)) for run in runs])


def trends(points: Reals, order: int) -> Iterator[Reals]:
    """Orthonormal polynomials (P, T) at the points, of rising degree, while T is well below P."""
    n_points, n_axes = points.shape
    for degree in range(1, _MOST_DEGREE + 1):
        n_terms = comb(n_axes + degree, degree)
        if n_terms > 0.7 * n_points or n_terms * (order + 1) > _MOST_UNKNOWNS:
            return
        factors = np.column_stack([np.ones(n_points), 2 * points - 1])
        terms = list(combinations_with_replacement(range(n_axes + 1), degree))
        left, strengths, _ = np.linalg.svd(factors[:, terms].prod(axis=2), full_matrices=False)
        yield left[:, strengths > 1e-8 * strengths[0]]


def joint_roots(form: Barycentric, runs: Sequence[SampledNetwork], trend: Reals) -> Reals:
    """Weights (P, 1 + K, 1 + R) whose denominators follow `trend` (P, T) from run to run.

    Fitted alone, each run puts the poles that its data hardly fix somewhere else, and weights that
    differ so cannot be interpolated. This is the Sanathanan-Koerner iteration, of
    which vector fitting is a form, over all runs at once. The numerators stay free.
    """
    bases = [form.basis(run.s) for run in runs]
    size, n_terms = form.order + 1, trend.shape[1]
    products = (trend[:, :, None] * trend[:, None, :]).reshape(len(runs), -1)
    weighted = bases
    for _ in range(_REWEIGHTINGS):
        parts = [_eliminate(b, run.values) for b, run in zip(weighted, runs, strict=True)]
        blocks = products.T @ np.array([gram.ravel() for gram, _ in parts])
        gram = blocks.reshape(n_terms, n_terms, size, size).swapaxes(1, 2)
        gram = gram.reshape(n_terms * size, -1)
        gram += (1e-15 * np.trace(gram) + 1e-30) * np.eye(len(gram))
        # The mean real part of the weighted denominator is held at 1, which rules out zero.
        mean = (trend.T @ np.array([b.real.mean(axis=0) for b in weighted])).ravel() / len(runs)
        solution = np.linalg.solve(gram, mean)
        denominator = trend @ (solution / (mean @ solution)).reshape(n_terms, size)
        weighted = [b / (b @ d)[:, None] for b, d in zip(bases, denominator, strict=True)]
    return np.array(
        [
            np.column_stack([d, numerator @ d])
            for d, (_, numerator) in zip(denominator, parts, strict=True)
        ]
    )


def _eliminate(basis: Complexes, values: Complexes) -> tuple[Reals, Reals]:
    """The misfit as a quadratic form in the denominator, and the map from that to numerators."""
    size = basis.shape[1]
    left, strengths, right = np.linalg.svd(stacked(basis), full_matrices=False)
    kept = strengths > 1e-13 * strengths[0]
    left, inverse = left[:, kept], right[kept].T / strengths[kept]
    targets = stacked((values[:, :, None] * basis[:, None, :]).reshape(len(basis), -1))
    reached = left.T @ targets
    misfit = (targets - left @ reached).reshape(-1, size)
    return misfit.T @ misfit, (inverse @ reached).reshape(size, -1, size)
