"""Nodes on a mirror, as few as the phase of the integrand allows.

A mirror that focuses has a nearly constant phase from source to target, so the count follows how
fast the path length changes over the surface, not the size of the surface in wavelengths.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fewfield._support import memory
from fewfield._support.arrays import Complexes, Reals
from fewfield.solvers.reflector.conics import Mirror

_RADII = np.linspace(0, 1, 11)
_SPOKES: Complexes = np.exp(2j * np.pi * np.arange(24) / 24)
_STEP = 1e-6
_BYTES_PER_NODE = 800


def outline_m(mirror: Mirror) -> Reals:
    """Points (n, 3) that stand for the whole mirror, as a source or as a target."""
    return mirror.points_m(np.concatenate([radius * _SPOKES for radius in (0.2, 0.6, 1)]))


@dataclass(frozen=True, eq=False)
class PolarRule:
    """Gauss-Legendre along the radius of the unit disc, and the trapezoid rule round each ring."""

    radial_m: Reals
    around_m: Reals
    """On each of `_RADII`, the fastest change of path: per unit of radius, and per radian."""

    @classmethod
    def between(
        cls, mirror: Mirror, sources_m: Reals, targets_m: Reals, directions: Reals
    ) -> "PolarRule":
        """The rule for paths from any source, by the mirror, to any target or far direction."""
        rates = np.empty((2, len(_RADII)))
        for ring, radius in enumerate(_RADII):
            places = radius * _SPOKES
            points = mirror.points_m(places)
            arriving, leaving = -_towards(points, sources_m), _towards(points, targets_m)
            for way, step in enumerate((_SPOKES, 1j * places)):
                tangents = (mirror.points_m(places + _STEP * step) - points) / _STEP
                gained = np.einsum("pi,psi->ps", tangents, arriving)
                lost = np.c_[np.einsum("pi,pti->pt", tangents, leaving), tangents @ directions.T]
                spread = (
                    gained.max(axis=1) - lost.min(axis=1),
                    lost.max(axis=1) - gained.min(axis=1),
                )
                rates[way, ring] = np.max(spread)
        return cls(*rates)

    def require_memory(self, k: float, refine: float) -> None:
        """Refuse a wavenumber whose nodes would not fit."""
        count = self._rings(k, refine) * refine * float(_resolving(k * self.around_m).mean())
        memory.require(
            count * _BYTES_PER_NODE,
            f"a reflector of {count:.3g} nodes",
            "ask for directions nearer the axis, lower refine, or check the units of freq_hz",
        )

    def nodes(self, k: float, refine: float) -> tuple[Complexes, Reals]:
        """Places (n,) in the unit disc, and their weights (n,), which add up to pi."""
        roots, weights = scipy.special.roots_legendre(int(self._rings(k, refine)))
        radii = (roots + 1) / 2
        needed = _resolving(k * np.interp(radii, _RADII, self.around_m))
        # Even counts keep both planes of symmetry, so that a null of cross-polarisation is exact.
        counts = 2 * np.ceil(refine * needed / 2).astype(int)
        turns = np.concatenate([np.arange(count) / count for count in counts])
        places = np.repeat(radii, counts) * np.exp(2j * np.pi * turns)
        return places, np.repeat(np.pi * weights * radii / counts, counts)

    def _rings(self, k: float, refine: float) -> float:
        # n Gauss nodes are exact to degree 2 n - 1, and are sparsest at the middle of the radius.
        degree = k * np.max(self.radial_m * np.sqrt(_RADII * (1 - _RADII)))
        return float(np.ceil(refine * _resolving(np.asarray(degree)) / 2))


def _resolving(rate: Reals) -> Reals:
    """The order past which the harmonics of exp(j rate cos t) die out, with room for a taper."""
    return rate + 3 * np.cbrt(rate) + 16


def _towards(points_m: Reals, others_m: Reals) -> Reals:
    """Unit vectors (points, others, 3). They are zero where two points coincide."""
    offsets = others_m - points_m[:, None]
    lengths = np.linalg.norm(offsets, axis=2, keepdims=True)
    return offsets / np.where(lengths > 0, lengths, 1)
