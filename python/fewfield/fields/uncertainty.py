"""The valid region and the uncertainty of a reconstructed pattern."""

from typing import Self

import numpy as np
import scipy

from fewfield._support import errors, text
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.storable import Storable, require_array


class Uncertainty(Storable):
    """Which of N directions are in the valid region, and the covariance of the error.

    `factor` (F, N, 3, 2), if known, is L in the covariance L L^H of the Cartesian components. That
    form can be carried to a neighbouring direction, whose theta and phi may point elsewhere.
    """

    _stored_as = (("Uncertainty", "Trust"), ("valid", "supported"), ("factor", "spread"))
    valid: Mask
    factor: Complexes | None

    def __init__(self, valid: Mask, factor: Complexes | None = None) -> None:
        require_array("valid", valid, np.bool_, (None,))
        if factor is not None:
            require_array("factor", factor, np.complex128, (None, len(valid), 3, 2))
        self._freeze(valid=valid, factor=factor)

    def moved(self, samples: Reals, directions: Reals, matrix: Reals | None = None) -> Self:
        """In other directions, from the nearest of the `samples`; both are unit vectors.

        With a `matrix`, the antenna is first turned by it.
        """
        turn = np.eye(3) if matrix is None else matrix
        rows = scipy.spatial.KDTree(samples @ turn.T).query(directions)[1]
        factor = None if self.factor is None else turn @ self.factor[:, rows]
        return type(self)(self.valid[rows], factor)

    def scaled(self, gain: float, rows: Indices | slice = slice(None)) -> Self:
        """Of a pattern that many times as strong, at some of its frequencies."""
        return type(self)(self.valid, None if self.factor is None else gain * self.factor[rows])

    def require(self, figure: str, used: Mask, freq_hz: Reals, remedy: str = "") -> None:
        """Warn if a figure of merit uses directions (F, N) outside the valid region."""
        if (affected := (used & ~self.valid).any(axis=1)).any():
            errors.warn(
                "outside_valid_region",
                f"at {text.band(freq_hz[affected])} {figure} depends on directions outside the "
                f"valid region; {remedy}{', or ' * bool(remedy)}widen the scan",
                freq_hz=freq_hz[affected],
            )


def covariance_factor(draws: Complexes, along_theta: Reals, along_phi: Reals) -> Complexes:
    """L (N, 3, 2) from draws (2, N, n) of the errors of both components, by Cholesky."""
    size = np.abs(draws).max() or 1.0
    first, second = draws / (size * np.sqrt(draws.shape[2]))
    upper = np.linalg.norm(first, axis=1)
    shared = np.vecdot(first, second) / np.maximum(upper, 1e-150)
    rest = np.sqrt(np.maximum(np.linalg.norm(second, axis=1) ** 2 - np.abs(shared) ** 2, 0))
    columns = upper[:, None] * along_theta + shared[:, None] * along_phi, rest[:, None] * along_phi
    return size * np.stack(columns, axis=2)
