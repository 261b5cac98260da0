"""Merging repeated points, which make every interpolation matrix singular."""

from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from fewfield._support.arrays import Indices, Reals
from fewfield._support.errors import InputError

SAME_POINT = 1e-9
"""Points are one if they are this close along every side of the unit box."""

# A share of the largest value. It allows for a steep slope, and for files with seven digits.
_SAME_VALUE = 1e-6


def first_equal_rows(unit_points: Reals) -> Indices:
    """For each of the points (P, D) in the unit box, the first row that holds that point."""
    # Exact repeats go first, since their pairs could be very many.
    unique, first, inverse = np.unique(unit_points, axis=0, return_index=True, return_inverse=True)
    one, other = (
        scipy.spatial.KDTree(unique).query_pairs(SAME_POINT, p=np.inf, output_type="ndarray").T
    )
    while (first[one] != first[other]).any():
        np.minimum.at(first, one, first[other])
        np.minimum.at(first, other, first[one])
    return first[inverse.ravel()]


def distinct_rows(unit_points: Reals, values: NDArray[Any], what: str = "y") -> Indices:
    """The rows to keep, in order: the first of each repeated point.

    `unit_points` is (P, D), scaled to the unit box, and `values` is (P, ...). Repeats whose values
    conflict are an error that names the rows, and calls the values `what`.
    """
    first = first_equal_rows(unit_points)
    kept = first == np.arange(len(first))
    if not kept.all():
        tolerance = _SAME_VALUE * np.abs(values).max(initial=0)
        for row in np.flatnonzero(~kept):
            gap = np.abs(values[row] - values[first[row]]).max(initial=0)
            if gap > tolerance:
                raise InputError(
                    f"rows {first[row]} and {row} are the same point, but differ in {what} by "
                    f"{gap:.3g}; keep one of them, or their mean"
                )
    return np.flatnonzero(kept)
