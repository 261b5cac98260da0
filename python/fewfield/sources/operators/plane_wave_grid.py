"""The far field of currents on any surface, by a non-uniform FFT of type 3.

The currents are spread onto a grid in space, one transform along each axis takes that to a grid of
direction cosines, and the directions are interpolated from there.
"""

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield.linalg.cholesky import Matrix
from fewfield.sources.operators import gridding


def grid_cost(k: float, nodes_m: Reals, n_directions: int, tolerance: float) -> tuple[float, float]:
    """That of a product, in pairs of the direct sum; and the bytes held."""
    width = gridding.window_width(tolerance)
    lines = k * np.ptp(nodes_m, axis=0) / gridding.PHASE_STEP + 1.5 * width
    entries = float(width**3 * (len(nodes_m) + n_directions))
    size = np.dtype(gridding.precision(tolerance)).itemsize
    return entries * size / 8 + lines.prod() * (30 + lines.sum() / 8), size * (
        2 * entries + 24 * lines.prod()
    )


class PlaneWaveGrid:
    """The sums of moments (n, C) times exp(+jk r . s) over nodes s, in unit directions r."""

    def __init__(self, k: float, nodes_m: Reals, directions: Reals, tolerance: float) -> None:
        width, self._dtype = gridding.window_width(tolerance), gridding.precision(tolerance)
        centre_m = (nodes_m.min(axis=0) + nodes_m.max(axis=0)) / 2
        self._nodes = gridding.Stencils(
            k * (nodes_m - centre_m) / gridding.PHASE_STEP, width, self._dtype
        )
        # Grid lines to a unit of each cosine.
        densities = np.array([np.abs(lines).max() for lines in self._nodes.lines])
        self._directions = gridding.Stencils(directions * densities, width, self._dtype)
        self._waves: list[Matrix] = []
        for space, cosines, density in zip(
            self._nodes.lines, self._directions.lines, densities, strict=True
        ):
            steps = gridding.PHASE_STEP * space / density
            waves = np.exp(1j * np.outer(cosines, steps)) / gridding.window_transform(steps, width)
            self._waves.append(waves.astype(self._dtype))
        gains = gridding.window_transform(gridding.PHASE_STEP * directions, width).prod(axis=1)
        self._factors = (np.exp(1j * k * directions @ centre_m) / gains)[:, None]

    def forward(self, moments: Matrix) -> Complexes:
        """(N, C)."""
        return self._factors * self._directions.gather(
            _along_each(self._waves, self._nodes.spread(moments))
        )

    def transpose(self, fields: Complexes) -> Complexes:
        """(n, C)."""
        grid = self._directions.spread(self._factors * fields)
        return self._nodes.gather(_along_each([each.T for each in self._waves], grid)).astype(
            complex
        )


def _along_each(matrices: list[Matrix], grid: Matrix) -> Matrix:
    first, second, third = matrices
    grid = (first @ grid.reshape(len(grid), -1)).reshape(len(first), grid.shape[1], -1)
    return third @ (second @ grid).reshape(len(first), len(second), third.shape[1], -1)
