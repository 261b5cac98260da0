"""A short way through some positions, and the way of a full raster."""

import numpy as np

from fewfield._support.arrays import Indices, Reals

_MOST_PASSES = 30


def length(coordinates: Reals) -> float:
    """Of the path through points (N, D) in their order."""
    return float(np.linalg.norm(np.diff(coordinates, axis=0), axis=1).sum())


def short_route(coordinates: Reals) -> Indices:
    """An open path from the lowest corner: nearest neighbours, with crossings undone (2-opt)."""
    order = _nearest_neighbours(coordinates)
    points = coordinates[order]
    for _ in range(_MOST_PASSES):
        before = length(points)
        legs = _legs(points)
        for i in range(len(order) - 2):
            # Reversing i + 1 to j trades the legs after i and after j for two others.
            gains = legs[i] + legs[i + 2 :] - _distances(points[i + 2 :], points[i])
            gains[:-1] -= _distances(points[i + 3 :], points[i + 1])
            if gains.max() > 1e-12 * before:
                run = slice(i + 1, i + 3 + gains.argmax())
                order[run], points[run] = order[run][::-1].copy(), points[run][::-1].copy()
                legs = _legs(points)
        if length(points) > 0.999 * before:
            break
    return order


def raster_length(coordinates: Reals) -> float:
    """Of the shortest sweep to and fro through all the points."""
    lengths = []
    for slow in range(coordinates.shape[1]):
        across = coordinates[:, slow] - coordinates[:, slow].min()
        fast = np.delete(coordinates, slow, axis=1)
        fast = fast[:, np.ptp(fast, axis=0).argmax()]
        # The points' own rows, or strips if they have none.
        for strips in (1e4, np.sqrt(len(across) / 2)):
            rows = np.unique(np.rint(across * strips / (across.max() or 1)), return_inverse=True)[1]
            lengths.append(length(coordinates[np.lexsort((np.where(rows % 2, -fast, fast), rows))]))
    return min(lengths)


def _distances(points: Reals, point: Reals) -> Reals:
    offsets = points - point
    return np.sqrt(np.einsum("nd,nd->n", offsets, offsets))


def _legs(points: Reals) -> Reals:
    """From each point to the next; the path ends for nothing."""
    return np.append(_distances(points[1:], points[:-1]), 0)


def _nearest_neighbours(coordinates: Reals) -> Indices:
    order = [int(coordinates.sum(axis=1).argmin())]
    barred = np.zeros(len(coordinates))
    for _ in range(len(coordinates) - 1):
        barred[order[-1]] = np.inf
        order.append(int((_distances(coordinates, coordinates[order[-1]]) + barred).argmin()))
    return np.array(order)
