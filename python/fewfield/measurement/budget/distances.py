"""The surfaces of a scan that was taken at two distances or more."""

from typing import NamedTuple

import numpy as np

from fewfield._support.arrays import Indices, Reals
from fewfield.fields.geometry.scanners import is_planar
from fewfield.sources.probes.placement import normalized

# Each distance holds this share of the readings, and lies this many wavelengths from the next.
_LEAST_SHARE, _LEAST_SPACING = 0.1, 0.05


class Layers(NamedTuple):
    """Parallel planes, or nested spheres or cylinders, from the nearest to the sources outwards."""

    of_point: Indices
    """(M,): which of them each point is on."""
    heights_m: Reals
    """Of each, along its normals."""
    normals: Reals
    """(M, 3), pointing away from the sources."""


def layers(points_m: Reals, nodes_m: Reals, wavelength_m: float) -> Layers | None:
    """Those of points (M, 3), if they lie on such."""
    if is_planar(points_m):
        return None
    both = np.vstack([points_m, nodes_m])
    flat = (np.broadcast_to(axis, both.shape) for axis in np.vstack([np.eye(3), -np.eye(3)]))
    for normals in *flat, normalized(both), normalized(both * (1, 1, 0)):
        heights, own = np.split(np.vecdot(both, normals), [len(points_m)])
        if own.max() > heights.min():
            continue
        rising, least_m = np.sort(heights), _LEAST_SPACING * wavelength_m
        starts = rising[np.diff(rising, prepend=-np.inf) > least_m]
        layer = np.searchsorted(starts, heights, side="right") - 1
        even = np.bincount(layer).min() >= _LEAST_SHARE * len(layer)
        if len(starts) > 1 and even and np.max(heights - starts[layer]) < least_m:
            return Layers(layer, starts, normals[: len(points_m)])
    return None
