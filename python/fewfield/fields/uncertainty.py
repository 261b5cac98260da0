"""The valid region and the uncertainty of a reconstructed pattern."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import scipy

from fewfield._support import checks, errors, text
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.storable import Storable, require_array
from fewfield.fields.caveats import Caveats


class Uncertainty(Storable):
    """Which of N directions are in the valid region, the covariance of the error, and the caveats.

    `factor` (F, N, 3, 2), if known, is L in the covariance L L^H of the Cartesian components. That
    form can be carried to a neighbouring direction, whose theta and phi may point elsewhere.
    """

    _stored_as = (("Uncertainty", "Trust"), ("valid", "supported"), ("factor", "spread"))
    valid: Mask
    factor: Complexes | None
    caveats: Caveats | None

    def __init__(
        self, valid: Mask, factor: Complexes | None = None, caveats: Caveats | None = None
    ) -> None:
        require_array("valid", valid, np.bool_, (None,))
        if factor is not None:
            require_array("factor", factor, np.complex128, (None, len(valid), 3, 2))
        if caveats is not None:
            checks.instance("caveats", caveats, Caveats)
        self._freeze(valid=valid, factor=factor, caveats=caveats)

    @classmethod
    def _load(cls, member: Callable[[str], Any], version: int) -> Self:
        return cls(
            member("supported"), member("spread"), member("caveats") if version > 1 else None
        )

    @classmethod
    def everywhere(cls, count: int, caveats: Caveats) -> Self:
        """Of a pattern that was measured as it is."""
        return cls(np.ones(count, dtype=bool), None, caveats)

    @classmethod
    def shared(cls, parts: list["Uncertainty"], n_freq: int) -> Self:
        """What is left for a sum of patterns, or at other frequencies."""
        caveats = Caveats.flags_of([part.caveats for part in parts if part.caveats], n_freq)
        return cls(np.all([part.valid for part in parts], axis=0), None, caveats)

    def moved(self, samples: Reals, directions: Reals, matrix: Reals | None = None) -> Self:
        """In other directions, from the nearest of the `samples`; both are unit vectors.

        With a `matrix`, the antenna is first turned by it.
        """
        turn = np.eye(3) if matrix is None else matrix
        rows = scipy.spatial.KDTree(samples @ turn.T).query(directions)[1]
        factor = None if self.factor is None else turn @ self.factor[:, rows]
        caveats = self.caveats if matrix is None else self.caveats and self.caveats.turned()
        return type(self)(self.valid[rows], factor, caveats)

    def scaled(self, gain: float, rows: Indices | slice = slice(None)) -> Self:
        """Of a pattern that many times as strong, at some of its frequencies."""
        factor = None if self.factor is None else gain * self.factor[rows]
        return type(self)(self.valid, factor, self.caveats and self.caveats.at(rows))

    def require(self, figure: str, used: Mask, freq_hz: Reals, remedy: str = "") -> None:
        """Warn if a figure of merit uses directions (F, N) outside the valid region."""
        if (affected := (used & ~self.valid).any(axis=1)).any():
            errors.warn(
                "outside_valid_region",
                f"at {text.band(freq_hz[affected])} {figure} depends on directions outside the "
                f"valid region; {remedy}{', or ' * bool(remedy)}widen the scan",
                freq_hz=freq_hz[affected],
            )


def moments(errors: Complexes) -> tuple[Reals, Reals, Complexes]:
    """The deviations of two components and their correlation, from errors (2, ..., n) that add."""
    size = np.abs(errors).max() or 1.0
    first, second = errors / size
    a, b = np.linalg.norm(first, axis=-1), np.linalg.norm(second, axis=-1)
    return size * a, size * b, np.vecdot(first, second) / np.maximum(a * b, 1e-300)


def covariance_factor(
    first: Reals, second: Reals, correlation: Complexes, along_theta: Reals, along_phi: Reals
) -> Complexes:
    """L (..., N, 3, 2) from the `moments` of the theta and phi components, by Cholesky."""
    rest = second * np.sqrt(np.maximum(1 - np.abs(correlation) ** 2, 0))
    shared = first[..., None] * along_theta + (second * correlation)[..., None] * along_phi
    return np.stack([shared, rest[..., None] * along_phi], axis=-1)
