"""Vertices of Voronoi cells clipped to the unit box, reached by walking.

A tessellation of 625 points in six dimensions has over 100,000 of them, so they are sampled. A walk
starts at a random place and moves away from the nearest point. Each wall that it meets, a bisector
or a face of the box, it then follows, until D walls leave it no freedom.
"""

import numpy as np

from fewfield._support.arrays import Reals

# So many pairs of a walk and a point stay in the cache.
_BLOCK_ENTRIES = 2**16
# A wall that a step of length 1 nears by less is parallel to it.
_PARALLEL = 1e-11


def walk_to_vertices(points: Reals, walks: int, rng: np.random.Generator) -> Reals:
    """The distinct ends (M, D) of so many walks among points (P, D). Large gaps draw the most."""
    starts = rng.random((walks, points.shape[1]))
    blocks = np.array_split(starts, min(walks, 1 + walks * len(points) // _BLOCK_ENTRIES))
    ends = np.vstack([_walk(points, block, rng) for block in blocks])
    return np.unique(np.clip(ends, 0, 1).round(10), axis=0)


def _walk(points: Reals, places: Reals, rng: np.random.Generator) -> Reals:
    count, inputs = places.shape
    rows, faces = np.arange(count), np.vstack([np.eye(inputs), -np.eye(inputs)])
    # A wall is normal . x <= level. For a bisector, that of the home point is taken off both.
    normals = np.vstack([faces, points])
    levels = np.concatenate([np.ones(inputs), np.zeros(inputs), (points**2).sum(axis=1) / 2])
    slack = levels - places @ normals.T
    bisectors = slice(len(faces), None)
    home = len(faces) + slack[:, bisectors].argmin(axis=1)
    slack[:, bisectors] -= slack[rows, home][:, None]
    free = np.tile(np.eye(inputs), (count, 1, 1))
    for _ in range(inputs):
        # The nudge gives a heading where the distance from home is level.
        away = places - normals[home] + 1e-4 * rng.normal(size=places.shape)
        heading = _within(free, away)
        rates = heading @ normals.T
        rates[:, bisectors] -= rates[rows, home][:, None]
        wall = ((rates - _PARALLEL) / np.maximum(slack, 1e-100)).argmax(axis=1)
        step = (np.maximum(slack[rows, wall], 0) / rates[rows, wall])[:, None]
        places = places + step * heading
        slack -= step * rates
        met = _within(free, normals[wall] - (wall >= len(faces))[:, None] * normals[home])
        free -= met[:, :, None] * met[:, None, :]
    return places


def _within(projectors: Reals, vectors: Reals) -> Reals:
    """Unit vectors along the projections. The second pass takes out the rounding of the first."""
    for _ in range(2):
        vectors = np.einsum("mij,mj->mi", projectors, vectors)
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors
