"""The far field of currents on a plane, without a sum over every node for every direction.

The nodes form a tensor grid, so one transform along each side gives the pattern on a uniform grid
in (u, v), twice as fine as it needs. The window of `gridding` interpolates that grid, with an
error under 1e-12 of the peak.
"""

from dataclasses import dataclass

import numpy as np

from fewfield import _core
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.threads import thread_count
from fewfield.sources.operators.gridding import PHASE_STEP, window_transform

# Costs, in pairs of the direct sum: of a call, a direction, a tabulated wave and a product with it.
_CALL, _DIRECTION, _WAVE, _PRODUCT = 3e5, 100, 100, 0.3
_MOST_BYTES = 2e8


@dataclass(frozen=True, eq=False)
class TensorGrid:
    """The equal cells of a plane. They, and the nodes in each, run fastest along side 1."""

    center_m: Reals
    axes: Reals
    """(2, 3): the unit vector of each side."""
    offsets_m: tuple[Reals, Reals]
    """(cells, nodes) along each side, from the centre."""
    shapes: Reals
    """(pieces, nodes, 2): the moments of any cell, along each side."""

    def beats_the_sum(self, k: float, directions: int) -> bool:
        """Whether `far_field` is the cheaper way to so many directions, and small in memory."""
        n0, n1 = (side.size for side in self.offsets_m)
        r0, r1 = (_rows(_density(k * side)) for side in self.offsets_m)
        waves, products = r0 * n0 + r1 * n1, n0 * r1 * (n1 + 2 * r0)
        cost = _CALL + _DIRECTION * directions + _WAVE * waves + _PRODUCT * products
        return cost < n0 * n1 * directions and 40 * waves + 128 * r1 * (n0 + 2 * r0) < _MOST_BYTES

    def far_field(self, k: float, pieces: Complexes, directions: Reals) -> Complexes:
        """The sum of (eta J - r x M) exp(+jk r . s), as (N, 3), from `Elements.on_pieces`."""
        (cells0, order), (cells1, _) = (side.shape for side in self.offsets_m)
        # A product for each row of cells is too small to wake the threads of BLAS.
        moments = pieces.swapaxes(1, 2).reshape(cells0, -1, 4) @ self.shapes.reshape(4, -1)
        moments = moments.reshape(cells0, cells1, 2, order, order, 2).transpose(0, 3, 1, 4, 2, 5)
        phases = [k * side.ravel() for side in self.offsets_m]
        return _core.radiate_aperture(
            moments.reshape(cells0 * order, cells1 * order, 4),
            [_waves(side) for side in phases],
            [_density(side) for side in phases],
            self.axes,
            k * self.center_m,
            directions,
            thread_count(),
        )


def _density(phases: Reals) -> float:
    """Grid lines to a unit of u."""
    return max(float(np.abs(phases).max()) / PHASE_STEP, 1.0)


def _rows(density: float) -> int:
    """Grid lines from u = 0 to half a window past u = 1."""
    return int(density) + _core.WINDOW // 2 + 3


def _waves(phases: Reals) -> Complexes:
    """What each node adds to each grid line, as (rows, nodes)."""
    density = _density(phases)
    steps = phases / density
    transform = window_transform(steps, _core.WINDOW)
    return np.exp(1j * np.arange(_rows(density))[:, None] * steps).astype(complex) / transform
