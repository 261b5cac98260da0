"""The matrix of a plane from a few of its quadrature nodes.

Seen from a distance, the Green's function is band-limited along each side of a plane. So about two
nodes to a wavelength interpolate it to all the others (an interpolative decomposition), and two
small products give the readings of every edge function.
"""

from typing import Any

import numpy as np
import scipy
from scipy.linalg import qr, solve_triangular

from fewfield._support.arrays import Indices, Reals
from fewfield.linalg.cholesky import Matrix
from fewfield.sources.elements import Elements
from fewfield.sources.operators.radiation import Currents, Radiation
from fewfield.sources.probes.placement import Probes
from fewfield.sources.surfaces.edge_basis import gauss_legendre

_TOLERANCES = {np.float32: 1e-5, np.float64: 1e-8}


class Skeleton:
    """Of some `elements` of a plane, times sparse `weights`, for probes beyond `standoff_m`."""

    def __init__(
        self,
        whole: Elements,
        elements: Elements,
        freq_hz: float,
        standoff_m: float,
        weights: Any,
        dtype: type,
    ) -> None:
        grid = whole.grid
        assert grid
        currents, self._dtype, real = Currents(elements, freq_hz), dtype, np.finfo(dtype).dtype
        sides = [
            _side(currents.k * offsets, currents.k * standoff_m, _TOLERANCES[real.type])
            for offsets in grid.offsets_m
        ]
        places = np.meshgrid(
            *(o.ravel()[kept] for o, (kept, _) in zip(grid.offsets_m, sides, strict=True)),
            indexing="ij",
        )
        nodes_m = grid.center_m + np.stack(places, axis=-1).reshape(-1, 2) @ grid.axes
        self._shape = places[0].shape

        centres, moments, magnetic = elements.dipoles
        along = np.abs(moments := moments @ grid.axes.T).argmax(axis=1)
        sizes = moments[np.arange(len(along)), along]
        steps = [side[1, 0] - side[0, 0] for side in grid.offsets_m]
        cells = (centres - grid.center_m) @ grid.axes.T / steps + [
            len(o) / 2 for o in grid.offsets_m
        ]
        cells = np.floor(cells - 0.25).astype(np.intp)
        columns = np.full((len(nodes_m), 3, 2), -1)
        self._kinds: list[tuple[Matrix, Matrix, Any]] = []
        for way, current in np.ndindex(2, 2):
            if len(rows := np.flatnonzero((along == way) & (magnetic == current))):
                columns[:, way, current] = len(self._kinds) * len(nodes_m) + np.arange(len(nodes_m))
                first, second = (
                    each[side == way].astype(real) for side, (_, each) in enumerate(sides)
                )
                entries = sizes[rows], (rows, cells[rows] @ (len(second), 1))
                picks = scipy.sparse.csr_array(entries, (len(sizes), len(first) * len(second)))
                self._kinds.append(
                    (first, second, (picks if weights is None else weights.T @ picks).astype(real))
                )
        unit = np.tile(np.vstack([grid.axes, np.zeros(3)]), (len(nodes_m), 1, 1, 1))
        points = Elements(nodes_m[:, None], unit, columns, np.ones(columns.max() + 1), 0.0)
        self._currents = Currents(points, freq_hz)

    @property
    def n_nodes(self) -> int:
        """That are kept."""
        return self._shape[0] * self._shape[1]

    def block(self, probes: Probes) -> Matrix:
        """As `Radiation.block`."""
        at_nodes: Matrix = (
            Radiation(self._currents, probes).block().T.astype(self._dtype, copy=False)
        )
        parts, total = np.split(at_nodes.view(at_nodes.real.dtype), len(self._kinds)), 0
        for part, (first, second, picks) in zip(parts, self._kinds, strict=True):
            lines = (first @ part.reshape(self._shape[0], -1)).reshape(
                len(first), self._shape[1], -1
            )
            total += picks @ (second @ lines).reshape(picks.shape[1], -1)
        return np.asarray(total).view(self._dtype).T


def _side(phases: Reals, standoff: float, tolerance: float) -> tuple[Indices, tuple[Reals, Reals]]:
    """The nodes kept of (cells, order), and their weights in each pulse and in each rooftop."""
    highest = np.hypot(1, np.log(1 / tolerance) / standoff)
    cosines = np.linspace(0, highest, int(highest * np.ptp(phases) / 2) + 16)[:, None]
    decays = np.exp(-min(standoff, 1e3) * np.sqrt(np.maximum(cosines**2 - 1, 0)))
    waves = np.vstack([decays * wave(cosines * phases.ravel()) for wave in (np.cos, np.sin)])
    upper, order = qr(waves, mode="r", pivoting=True, check_finite=False)
    rank = int(np.sum(np.abs(upper.diagonal()) > tolerance * abs(upper[0, 0])))
    weights = solve_triangular(upper[:rank, :rank], upper[:rank])[:, np.argsort(order)]
    places, areas = gauss_legendre(phases.shape[1])
    weights = weights.reshape(rank, *phases.shape) * areas
    rooftops = weights[:, :-1] @ places + weights[:, 1:] @ (1 - places)
    return order[:rank], (weights.sum(axis=2).T, rooftops.T)
