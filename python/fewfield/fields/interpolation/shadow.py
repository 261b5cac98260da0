"""A pattern that is exactly zero over a region, as behind an infinite ground plane.

Splines through its edge would ring, and a sum over the sphere would count half a step too much.
So the rest is interpolated and integrated on its own.
"""

from typing import TYPE_CHECKING

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield.fields.geometry import spherical
from fewfield.fields.interpolation.arc_splines import FieldOnSphere

if TYPE_CHECKING:
    from fewfield.fields.interpolation.coverage import Region

# Against the peak: what files write for zero, and an edge too weak to disturb anything.
_ZERO, _WEAK = 1e-9, 1e-4
# A field that keeps this share of its level over its last step ends in a jump, and else in a kink.
_JUMP = 0.7


def may_have_shadow(level: Reals) -> bool:
    """A quick look at the magnitudes (N,)."""
    return bool(np.mean(level < _ZERO * level.max()) > 0.02)


def lit_directions(level: Reals, links: Indices) -> tuple[Mask, bool] | None:
    """Which directions lie outside the shadow, if there is one, and whether its edge is a jump."""

    def beside(some: Mask) -> Mask:
        found = np.zeros(len(some), dtype=bool)
        found[links[some[links[::-1]]]] = True
        return found & ~some

    zero = level < _ZERO * level.max()
    deep = zero & ~beside(~zero)  # a null has no such inside
    dark = deep | (beside(deep) & zero)
    rim = beside(dark)
    inner = beside(dark | rim)
    if not inner.any() or level[rim].max() < _WEAK * level.max():
        return None
    jump = bool(level[rim].mean() > _JUMP * level[inner].mean())
    return (~dark if jump else ~deep), jump


class Shadowed:
    """The `whole` region of `directions` (N, 3), and the `part` of those that are `lit`."""

    def __init__(
        self, whole: "Region", part: "Region", directions: Reals, lit: Mask, jump: bool
    ) -> None:
        self._whole, self._part, self.lit, self._jump = whole, part, lit, jump
        self._tree, self._weights = scipy.spatial.KDTree(directions), part.solid_angles()
        # A jump lies midway to the next sample, unless the samples end on a plane's horizon.
        self._rest = whole.solid_angles()[lit].sum() - self._weights.sum()
        self._midway = jump and abs(self._weights.sum() - 2 * np.pi) > abs(self._rest) / 4
        self.from_cuts, self.covers, self.edge = whole.from_cuts, whole.covers, whole.edge
        self.links, self.step_deg = whole.links, whole.step_deg

    def interpolant(self, values: Complexes) -> FieldOnSphere:
        """A function through values (N, C), which holds the last value up to a jump."""
        smooth = self._part.interpolant(values[self.lit])

        def evaluate(theta_deg: Reals, phi_deg: Reals) -> Complexes:
            result = np.zeros((len(theta_deg), values.shape[1]), complex)
            if (inside := self._part.covers(theta_deg, phi_deg)).any():
                result[inside] = smooth(theta_deg[inside], phi_deg[inside])
            nearest = self._tree.query(spherical.unit_vectors(theta_deg, phi_deg)[0])[1]
            held = ~self.lit[nearest] | (~inside & (self._midway or not self._weights.any()))
            result[held] = values[nearest[held]]
            return result

        return evaluate

    def solid_angles(self) -> Reals:
        """The weight of each direction, in steradians."""
        weights, rim = self._whole.solid_angles(), np.unique(self._part.edge())
        own = self._weights.copy()
        if not self._jump or not own[rim].any():
            return weights
        if self._midway:
            own[rim] += self._rest * own[rim] / own[rim].sum()
        else:
            weights[~self.lit] *= 1 + self._rest / (weights[~self.lit].sum() or 1)
        weights[self.lit] = own
        return weights
