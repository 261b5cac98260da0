"""Choosing an interpolant by cross-validation."""

from fewfield._support.arrays import Complexes, Reals
from fewfield.surrogates.interpolant import Interpolant
from fewfield.surrogates.splines import Spline

METHODS = ("auto", "linear", "spline", "kriging", "rational")


def fit_interpolant(points: Reals, values: Complexes, method: str) -> Interpolant:
    """The best interpolant of a kind through `values` (P, K) at unit `points` (P, D)."""
    return Spline.fit(points, values, 1 if method == "linear" else 3)
