"""Choosing how to multiply by the radiation operator."""

from fewfield._support import memory
from fewfield.linalg.operator import LinearMap
from fewfield.sources.operators.convolution import Convolution
from fewfield.sources.operators.radiation import Radiation
from fewfield.sources.operators.spherical_waves import SphericalExpansion

TOLERANCE = 1e-5
"""The relative error of a fast operator, 20 dB or more under the noise of a range."""
# The direct sum is exact, and needs no tables.
_WORTHWHILE = 0.5


def fastest(direct: Radiation) -> LinearMap:
    """The convolution, the spherical expansion, or else the direct sum."""
    for kind in Convolution, SphericalExpansion:
        fast = kind(direct, TOLERANCE)
        if fast.cost < _WORTHWHILE * direct.cost and fast.n_bytes < memory.available() / 2:
            return fast
    return direct
