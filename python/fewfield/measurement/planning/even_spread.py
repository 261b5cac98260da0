"""Choices of positions that are more regular, as the antenna sees them, than a greedy one.

Choosing one at a time finds where samples should be dense, but leaves uneven gaps, which cost a
decibel or two. `seen` (N, 3) are the unit vectors from the antenna to the positions on offer.
"""

from collections.abc import Iterator

import numpy as np
import scipy

from fewfield._support.arrays import Indices, Reals

_FINE, _RELAXATIONS = 24, (2, 6)


def rivals(seen: Reals, greedy: Indices) -> Iterator[Indices]:
    """As many positions: even in direction, and the greedy ones after steps of Lloyd's method."""
    count, tree = len(greedy), scipy.spatial.KDTree(seen)
    if not 4 <= count < len(seen) / 2:
        return
    reach = tree.query(seen, [5])[0][:, 0]

    def covered(total: int) -> tuple[Reals, Indices]:
        directions = _spiral(total)
        distances, nearest = tree.query(directions, distance_upper_bound=reach.max())
        inside = distances < reach[np.minimum(nearest, len(seen) - 1)]
        return directions[inside], nearest[inside]

    share = len(covered(2000)[0]) / 2000
    if share < 0.02:
        return
    for total in (count / share * 1.01 ** np.arange(-10, 40)).astype(int):
        if len(even := np.unique(covered(total)[1])) >= count:
            yield even[np.linspace(0, len(even) - 1, count).round().astype(np.intp)]
            break

    fine, places = covered(int(_FINE * count / share))[0], seen[greedy]
    for step in range(1, max(_RELAXATIONS) + 1):
        cell, sums = scipy.spatial.KDTree(places).query(fine)[1], 1e-6 * places
        np.add.at(sums, cell, fine)
        places = sums / np.linalg.norm(sums, axis=1, keepdims=True)
        if step in _RELAXATIONS:
            relaxed = np.unique(tree.query(places)[1])
            yield np.append(relaxed, greedy[~np.isin(greedy, relaxed)])[:count]


def _spiral(count: int) -> Reals:
    """Fibonacci's, over the sphere."""
    steps = np.arange(count) + 0.5
    z, turns = 1 - 2 * steps / count, np.exp(1j * np.pi * (3 - 5**0.5) * steps)
    return np.column_stack([np.sqrt(1 - z**2) * turns.real, np.sqrt(1 - z**2) * turns.imag, z])
