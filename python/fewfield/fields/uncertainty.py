"""How far each direction of a reconstructed pattern can be trusted."""

from typing import Self

import numpy as np

from fewfield._support import errors, text
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.storable import Storable, require_array


class Trust(Storable):
    """Which of N directions the scan supports, and the covariance of the field's error.

    `spread` (F, N, 3, 2), if known, is L in the covariance L L^H of the Cartesian components. That
    form can be carried to a neighbouring direction, whose theta and phi may point elsewhere.
    """

    _saved = ("supported", "spread")
    supported: Mask
    spread: Complexes | None

    def __init__(self, supported: Mask, spread: Complexes | None = None) -> None:
        require_array("supported", supported, np.bool_, (None,))
        if spread is not None:
            require_array("spread", spread, np.complex128, (None, len(supported), 3, 2))
        self._freeze(supported=supported, spread=spread)

    def moved(self, samples: Reals, directions: Reals, matrix: Reals | None = None) -> Self:
        """In other directions, from the nearest of the `samples`; both are unit vectors.

        With a `matrix`, the antenna is first turned by it.
        """
        from scipy.spatial import KDTree

        turn = np.eye(3) if matrix is None else matrix
        rows = KDTree(samples @ turn.T).query(directions)[1]
        spread = None if self.spread is None else turn @ self.spread[:, rows]
        return type(self)(self.supported[rows], spread)

    def scaled(self, factor: float, rows: Indices | slice = slice(None)) -> Self:
        """Of a pattern that many times as strong, at some of its frequencies."""
        return type(self)(
            self.supported, None if self.spread is None else factor * self.spread[rows]
        )

    def require(self, figure: str, used: Mask, freq_hz: Reals, remedy: str = "") -> None:
        """Warn if a figure of merit rests on unsupported directions among those `used` (F, N)."""
        if (doubtful := (used & ~self.supported).any(axis=1)).any():
            errors.warn(
                f"at {text.band(freq_hz[doubtful])} {figure} depends on directions that the scan "
                f"does not support; {remedy}{', or ' * bool(remedy)}widen the scan"
            )


def spread_of(draws: Complexes, along_theta: Reals, along_phi: Reals) -> Complexes:
    """L (N, 3, 2) from draws (2, N, n) of the errors of both components, by Cholesky."""
    size = np.abs(draws).max() or 1.0
    first, second = draws / (size * np.sqrt(draws.shape[2]))
    upper = np.linalg.norm(first, axis=1)
    shared = np.vecdot(first, second) / np.maximum(upper, 1e-150)
    rest = np.sqrt(np.maximum(np.linalg.norm(second, axis=1) ** 2 - np.abs(shared) ** 2, 0))
    columns = upper[:, None] * along_theta + shared[:, None] * along_phi, rest[:, None] * along_phi
    return size * np.stack(columns, axis=2)
