"""Reflections, measured from a scan that was taken at two distances or more."""

import numpy as np

from fewfield._support.arrays import Indices, Reals
from fewfield.fields.geometry.scanners import is_planar

# Each distance holds this share of the readings, and lies this many wavelengths from the next.
_LEAST_SHARE, _LEAST_SPACING = 0.1, 0.05


def layers(points_m: Reals, nodes_m: Reals, wavelength_m: float) -> Indices | None:
    """Which of some parallel planes, or nested spheres or cylinders, each point (M, 3) is on."""
    if is_planar(points_m):
        return None
    both = np.vstack([points_m, nodes_m])
    for measure in *both.T, np.linalg.norm(both, axis=1), np.hypot(both[:, 0], both[:, 1]):
        heights, own = np.split(measure, [len(points_m)])
        if own.max() > heights.min() and own.min() < heights.max():
            continue
        rising, least_m = np.sort(heights), _LEAST_SPACING * wavelength_m
        starts = rising[np.diff(rising, prepend=-np.inf) > least_m]
        layer = np.searchsorted(starts, heights, side="right") - 1
        even = np.bincount(layer).min() >= _LEAST_SHARE * len(layer)
        if len(starts) > 1 and even and np.max(heights - starts[layer]) < least_m:
            return layer
    return None
