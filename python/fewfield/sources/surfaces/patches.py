"""Smooth patches of a surface's edge functions, for where those are finer than the field."""

from typing import Any

import numpy as np
import scipy

from fewfield.sources.elements import Elements

# Against the least distance between patches: the width of their Gaussians, and where those end.
_WIDTH, _REACH = 0.45, 1.1
# A direction of current counts if it has this share of the strongest one's energy in a patch.
_LEAST_SHARE = 0.05


class Patches:
    """Sites by farthest-point sampling, down to a distance, so that the first ones are even too."""

    def __init__(self, elements: Elements, least_m: float) -> None:
        centres, self._moments, self._magnetic = elements.dipoles
        self._tree = scipy.spatial.KDTree(centres)
        # One candidate in each small cube will do. Rounding must not choose among equal distances.
        cubes = np.floor((centres - centres.min(axis=0)) * 4 / least_m + 0.3137)
        points = centres[
            np.unique(np.einsum("ni,i->n", cubes, [1, 1e5, 1e10]), return_index=True)[1]
        ]
        offsets = (points - centres.mean(axis=0)).T * (
            1 + 1e-7 * np.random.default_rng(0).random(len(points))
        )
        squares = np.sum(offsets**2, axis=0)
        order, gaps, distances = [squares.argmax()], [np.inf], np.full(len(points), np.inf)
        while gaps[-1] > least_m**2:
            products = np.einsum("i,in->n", -2 * offsets[:, order[-1]], offsets)
            np.minimum(distances, products + squares + squares[order[-1]], out=distances)
            order.append(distances.argmax())
            gaps.append(distances[order[-1]])
        self._sites, self._squared_gaps = points[order], np.array(gaps)

    def weights(self, distance_m: float) -> Any:
        """A sparse (K, k) with unit columns: at each site, the directions of each current."""
        sites = self._sites[self._squared_gaps > distance_m**2]
        near = scipy.spatial.KDTree(sites).sparse_distance_matrix(
            self._tree, _REACH * distance_m, output_type="ndarray"
        )
        patch, row = 2 * near["i"] + self._magnetic[near["j"]], near["j"]
        shares = np.exp(-0.5 * (near["v"] / (_WIDTH * distance_m)) ** 2)
        # Every function has the same weight in all patches together, as in a fit without them.
        shares = (shares / np.sqrt(np.bincount(row, shares**2))[row])[:, None] * self._moments[row]
        products = (shares[:, :, None] * shares[:, None]).reshape(-1, 9).T
        spread = np.transpose([np.bincount(patch, each, 2 * len(sites)) for each in products])
        energies, directions = np.linalg.eigh(spread.reshape(-1, 3, 3))
        kept = energies > _LEAST_SHARE * energies[:, -1:]
        entry, way = np.nonzero(kept[patch])
        chosen = patch[entry], way
        values = np.vecdot(shares[entry], directions[chosen[0], :, way]) / np.sqrt(energies[chosen])
        columns = (np.cumsum(kept) - 1).reshape(kept.shape)[chosen]
        return scipy.sparse.csc_array(
            (values, (row[entry], columns)), (len(self._moments), kept.sum())
        )
