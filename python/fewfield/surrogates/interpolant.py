"""The small interface behind which every way of interpolating sits."""

from typing import Any, ClassVar

from fewfield._support.arrays import Complexes, Reals
from fewfield._support.storable import Storable


class Interpolant(Storable):
    """A map from the unit box to K complex values, fitted at P points.

    What cross-validation found is held by a new fit only, and is not saved.

    Attributes
    ----------
    left_out : ndarray, shape (P, K)
        The prediction at each point from a fit that did not see it.
    left_out_doubt : ndarray, shape (P,)
        The `doubt` of each of those predictions.
    """

    method: ClassVar[str]
    left_out: Complexes
    left_out_doubt: Reals

    def __call__(self, unit: Reals) -> Complexes:
        """The values (M, K) at points (M, D)."""
        raise NotImplementedError

    def doubt(self, unit: Reals) -> Reals:
        """The size (M,) that the error should have at points (M, D), up to one factor."""
        raise NotImplementedError

    def _validated(self, left_out: Complexes, left_out_doubt: Reals, **more: Any) -> None:
        self._freeze(left_out=left_out, left_out_doubt=left_out_doubt, **more)
