"""Polynomials on the unit box, as sums of products of Chebyshev polynomials."""

from functools import lru_cache

import numpy as np

from fewfield._support.arrays import Indices, Reals


def exponents(degree: int, most: Indices, limit: int) -> Indices | None:
    """The terms (n, D) up to a total degree and `most` (D,) along each axis; None past `limit`."""
    return _exponents(degree, tuple(np.minimum(most, degree).tolist()), limit)


@lru_cache(maxsize=256)
def _exponents(degree: int, most: tuple[int, ...], limit: int) -> Indices | None:
    found: list[tuple[int, ...]] = [()]
    for highest in most:
        found = [(*e, n) for e in found for n in range(min(highest, degree - sum(e)) + 1)]
        if len(found) > limit:
            return None
    return np.array(found, dtype=np.intp)


def terms(unit: Reals, powers: Indices) -> Reals:
    """The terms with these exponents (n, D) at points (M, D), as (M, n)."""
    centered = 2 * unit.T - 1
    highest = int(powers.max())
    # The recurrence takes a call for each degree, which pays only on many points.
    if len(unit) < 32 and np.abs(centered).max(initial=0) <= 1:
        table = np.cos(np.arccos(centered)[:, None] * np.arange(highest + 1)[:, None])
    else:
        table = np.polynomial.chebyshev.chebvander(centered, highest).transpose(0, 2, 1)
    product = table[0, powers[:, 0]]
    for axis in range(1, len(table)):
        product *= table[axis, powers[:, axis]]
    return product.T
