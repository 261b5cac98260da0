"""The compiled correlations against their formulas, on every instruction set."""

import tracemalloc

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv

from fewfield._support.threads import use_threads
from fewfield.surrogates.kriging.correlation import KINDS, correlate, slopes, weighted_sum

SIZES = [0, 1, 7, 33]


def formula(kind, t):
    """The Matern family in its general form, by Bessel functions."""
    if kind == "gaussian":
        return np.exp(-(t**2) / 2)
    order = {"matern52": 2.5, "matern32": 1.5}[kind]
    s = np.sqrt(2 * order) * t
    return 2 ** (1 - order) / gamma(order) * s**order * kv(order, s)


@pytest.mark.parametrize("kind", KINDS)
def test_variants_match_the_formula_at_awkward_sizes(kind, variant):
    rng = np.random.default_rng(0)
    for n_queries in SIZES:
        for n_points in [*SIZES, 101]:
            queries, points = rng.normal(size=(n_queries, 3)), rng.normal(size=(n_points, 3))
            expected = formula(kind, cdist(queries, points))
            np.testing.assert_allclose(correlate(kind, queries, points), expected, 0, 1e-13)
            for columns in [*SIZES, 125]:
                real, imaginary = rng.uniform(-0.1, 0.1, (2, n_points, columns))
                for weights in (real, real + 1j * imaginary):
                    sums = weighted_sum(kind, queries, points, weights)
                    assert sums.shape == (n_queries, columns)
                    assert np.abs(sums - expected @ weights).max(initial=0) < 1e-13


@pytest.mark.parametrize("kind", KINDS)
def test_slopes_are_derivatives(kind, variant):
    t, step = np.linspace(0.1, 6, 33)[:, None], 1e-5
    expected = (formula(kind, t - step) - formula(kind, t + step)) / (2 * step * t)
    np.testing.assert_allclose(slopes(kind, t, np.zeros((1, 1))), expected, 1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_extreme_distances(kind, variant):
    t = np.array([[0], [1e-200], [1e3], [1e200]])
    np.testing.assert_allclose(correlate(kind, t, t[:1])[:, 0], [1, 1, 0, 0], 0, 1e-50)


def test_the_exponential_is_good_to_rounding(variant):
    t = np.arange(17 * 64)[:, None] / 64
    np.testing.assert_allclose(correlate("gaussian", t, t[:1]), np.exp(-(t**2) / 2), 1e-15)


def test_neither_threads_nor_batches_change_a_bit(variant):
    rng = np.random.default_rng(0)
    queries, points, weights = rng.random((2101, 4)), rng.random((130, 4)), rng.random((130, 9))
    results = []
    for threads in (1, 2):
        with use_threads(threads, blas=False):
            sums = weighted_sum("matern52", queries, points, weights)
            results.append(np.hstack([sums, correlate("matern52", queries, points)]))
    np.testing.assert_array_equal(*results)
    np.testing.assert_array_equal(
        weighted_sum("matern52", queries[5:6], points, weights), sums[5:6]
    )


def test_the_sum_stores_no_matrix():
    points = np.random.default_rng(0).random((1000, 2))
    tracemalloc.start()
    weighted_sum("matern52", points, points, points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 1000**2 / 50


@pytest.mark.parametrize(
    ("kind", "shapes", "message"),
    [
        ("cubic", [(2, 3), (2, 3), (2, 1)], "matern52"),
        ("gaussian", [(2, 3), (2, 2), (2, 1)], "points"),
        ("gaussian", [(2, 3), (2, 3), (3, 1)], "weights"),
        ("gaussian", [(2, 65), (2, 65), (2, 1)], "64"),
    ],
)
def test_bad_arrays_are_refused(kind, shapes, message):
    with pytest.raises(ValueError, match=message):
        weighted_sum(kind, *map(np.zeros, shapes))
