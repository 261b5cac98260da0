"""The compiled correlations, on points (N, D) that are already divided by their length scales."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fewfield import _core
from fewfield._support.arrays import Reals
from fewfield._support.threads import thread_count

KINDS = ("matern52", "matern32", "gaussian")
MOST_INPUTS = 64


def correlate(kind: str, a: Reals, b: Reals) -> Reals:
    """The correlations R as (len(a), len(b)), in Fortran order."""
    return _core.correlate(kind, False, a, b, thread_count())


def slopes(kind: str, a: Reals, b: Reals) -> Reals:
    """-(dR/dt) / t at the distances t, like `correlate`.

    Times the squared offset in one input, it is the derivative of R by the log of that scale.
    """
    return _core.correlate(kind, True, a, b, thread_count())


def weighted_sum(kind: str, queries: Reals, points: Reals, weights: NDArray[Any]) -> NDArray[Any]:
    """``correlate(kind, queries, points) @ weights`` as (M, K), without storing that matrix."""
    dtype = np.complex128 if np.iscomplexobj(weights) else np.float64
    columns = np.ascontiguousarray(weights, dtype).view(np.float64)
    return _core.weighted_sum(kind, queries, points, columns, thread_count()).view(dtype)
