"""Between a uniform grid and scattered points, as in a non-uniform FFT.

The window is the exponential of a semicircle, exp(2.3 w (sqrt(1 - z^2) - 1)), over w grid lines.
On a grid twice as fine as the data need, with the window's transform divided out beforehand, it
interpolates to about 10^(1 - w).
"""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.threads import thread_count
from fewfield.linalg.cholesky import Matrix

PHASE_STEP = np.pi / 2
"""The most that a phase moves from one grid line to the next."""
_SHAPE = 2.3
# The entries of a sparse product that a thread takes at a time.
_SHARE = 1_000_000


def window_width(tolerance: float) -> int:
    """The grid lines that give this relative error."""
    return int(np.ceil(-np.log10(tolerance) - 0.01)) + 1


def precision(tolerance: float) -> type:
    """The complex type that is good enough."""
    return np.complex64 if tolerance > 2e-6 else np.complex128


def window(z: Matrix, shape: float) -> Matrix:
    """For z from -1 to 1."""
    return np.exp(shape * (np.sqrt(np.maximum(1 - z * z, 0)) - 1))


def window_transform(phase_steps: Reals, width: int) -> Reals:
    """Its Fourier transform, at so many radians for each grid line."""
    places, weights = _quadrature(width)
    return (np.cos(phase_steps[..., None] * places) * weights).sum(axis=-1)


@cache
def _quadrature(width: int) -> tuple[Reals, Reals]:
    z, weights = (each[width + 8 :] for each in np.polynomial.legendre.leggauss(2 * width + 16))
    return z * width / 2, width * weights * window(z, _SHAPE * width)


def lagrange(nodes: Reals, places: Reals) -> Reals:
    """The weights (N, L) of polynomial interpolation from L nodes."""
    others = ~np.eye(len(nodes), dtype=bool)
    parts = [
        (places[:, None] - nodes[row]) / (node - nodes[row])
        for node, row in zip(nodes, others, strict=True)
    ]
    return np.transpose([part.prod(axis=1) for part in parts])


def chebyshev_nodes(values: Reals, count: int) -> Reals:
    """Over the range of some values."""
    return (
        values.max() + values.min() + np.ptp(values) * np.polynomial.chebyshev.chebpts1(count)
    ) / 2


class Stencils:
    """The windows round points (N, D), whose coordinates count grid lines.

    Attributes
    ----------
    lines : list of ndarray
        Along each axis, the numbers of the grid lines that they reach.
    """

    def __init__(self, places: Reals, width: int, dtype: type) -> None:
        self._dtype, self._real = dtype, np.finfo(dtype).dtype
        first = np.ceil(places - width / 2).astype(np.int32)
        self.lines: list[Indices] = [np.arange(each.min(), each.max() + width) for each in first.T]
        self.shape = tuple(map(len, self.lines))
        self._count, corners = len(places), first - first.min(axis=0)
        # In the grid's order, a share of the points touches one slab of it, which stays in cache.
        order = np.argsort(np.ravel_multi_index(tuple(corners.T), self.shape))
        offsets = (first - places).astype(self._real)
        self._slabs = [
            _Slab.of(rows, corners[rows], offsets[rows], width, self.shape)
            for rows in np.array_split(order, len(order) * width ** len(self.shape) // _SHARE + 1)
        ]

    def gather(self, grid: Matrix) -> Matrix:
        """Values (N, C) at the points, from a grid (*shape, C)."""
        flat: Matrix = np.ascontiguousarray(grid, self._dtype).reshape(math.prod(self.shape), -1)
        values: Matrix = np.empty((self._count, flat.shape[1]), self._dtype)
        for slab, part in self._each(lambda slab: slab.matrix @ flat[slab.cells].view(self._real)):
            values[slab.points] = part.view(self._dtype)
        return values

    def spread(self, values: Matrix) -> Matrix:
        """The transpose."""
        flat: Matrix = np.ascontiguousarray(values, self._dtype).view(self._real)
        grid = np.zeros((math.prod(self.shape), flat.shape[1]), self._real)
        for slab, part in self._each(lambda slab: slab.matrix.T @ flat[slab.points]):
            grid[slab.cells] += part
        return grid.view(self._dtype).reshape(*self.shape, -1)

    def _each(self, product: Callable[["_Slab"], Matrix]) -> Iterator[tuple["_Slab", Matrix]]:
        if (workers := min(thread_count(), len(self._slabs))) == 1:
            yield from zip(self._slabs, map(product, self._slabs), strict=True)
            return
        with ThreadPoolExecutor(workers) as pool:
            yield from zip(self._slabs, pool.map(product, self._slabs), strict=True)


class _Slab(NamedTuple):
    """Some points, a run of the flattened grid, and the sparse matrix between them."""

    points: Indices
    cells: slice
    matrix: Any

    @classmethod
    def of(
        cls, points: Indices, corners: Matrix, offsets: Matrix, width: int, shape: tuple[int, ...]
    ) -> "_Slab":
        count, steps = len(points), np.arange(width, dtype=np.int32)
        weights: Any = np.ones((count, 1), offsets.dtype)
        columns: Any = np.zeros((count, 1), np.int32)
        for corner, offset, size in zip(corners.T, offsets.T, shape, strict=True):
            z = (offset[:, None] + steps.astype(offsets.dtype)) * (2 / width)
            weights = (weights[:, :, None] * window(z, _SHAPE * width)[:, None]).reshape(count, -1)
            numbers = corner[:, None] + steps
            columns = (size * columns[:, :, None] + numbers[:, None]).reshape(count, -1)
        low, high = columns[0, 0], columns[-1, -1] + 1
        ends = np.arange(count + 1, dtype=np.int32) * np.int32(weights.shape[1])
        parts = weights.ravel(), columns.ravel() - low, ends
        return cls(points, slice(low, high), scipy.sparse.csr_array(parts, (count, high - low)))


class Sampling:
    """Readings as weighted sums of the C channels of a grid, at one point each or at several.

    `points` (M, Q) are rows of the `stencils`, and `weights` are (M, Q, C).
    """

    def __init__(self, stencils: Stencils, points: Indices, weights: Complexes) -> None:
        self.stencils, self._channels = stencils, weights.shape[2]
        columns = points[..., None] * self._channels + np.arange(self._channels)
        parts = weights.ravel(), columns.ravel(), np.arange(len(points) + 1) * weights[0].size
        self._matrix = scipy.sparse.csr_array(
            parts, (len(points), (points.max() + 1) * self._channels)
        )
        self._matrix.eliminate_zeros()

    def forward(self, grid: Matrix) -> Complexes:
        """From a grid (*shape, C)."""
        return (self._matrix @ self.stencils.gather(grid).ravel()).astype(complex, copy=False)

    def transpose(self, y: Complexes) -> Matrix:
        """To a grid."""
        return self.stencils.spread((self._matrix.T @ y).reshape(-1, self._channels))
