"""Fitting readings in the modes of an operator, and estimating the error between them.

Leaving a reading out and predicting it is too gloomy an estimate, for it opens a gap larger than
any real one. Scaling that miss down by the fitted deviation in the real gap beside it is too
hopeful, for it believes the model. The estimate lies midway between the two in dB, and then 0.5 dB
higher, since too much hope is the worse fault.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.storable import Storable, require_array
from fewfield.linalg.operator import squared
from fewfield.linalg.spectrum import LEAST_POWER
from fewfield.linalg.weighting import Likelihood

_CAUTION = 10 ** (0.5 / 20)


@dataclass(frozen=True)
class Quality:
    """How good a fit is, in the unit of the readings."""

    error: float
    """The mean error between the readings."""
    noise: float
    """The RMS noise of one reading."""
    peak: float
    """The largest field, at the readings or between them."""
    unexplained: float
    """The RMS error between the readings, as a share of the RMS reading."""
    damping: float = 0.0
    """The likeliest variance of the noise over that of an unknown, if it was found."""


class Regression(Storable):
    """Fits in fixed modes: each set of readings costs matrix-vector products.

    Parameters
    ----------
    powers : ndarray, shape (r,)
        Squared singular values.
    n_readings : int
    rows : ndarray, shape (C,)
        The readings on which the fit is checked.
    left : ndarray, shape (C, r)
        Their rows of U.
    gap_images : ndarray, shape (C, r)
        The field of each unit weight at an unmeasured place next to each of them.
    gap_powers : ndarray, shape (C,)
        The squared norm of the operator's row for each of those places.
    """

    _saved = ("powers", "n_readings", "rows", "left", "gap_images", "gap_powers")
    powers: Reals
    n_readings: int
    rows: Indices
    left: Complexes
    gap_images: Complexes
    gap_powers: Reals

    def __init__(
        self,
        powers: Reals,
        n_readings: int,
        rows: Indices,
        left: Complexes,
        gap_images: Complexes,
        gap_powers: Reals,
    ) -> None:
        require_array("powers", powers, float, (None,))
        require_array("gap_powers", gap_powers, float, (len(rows),))
        for name, matrix in (("left", left), ("gap_images", gap_images)):
            require_array(name, matrix, complex, (len(rows), len(powers)))
        self._freeze(powers=powers, n_readings=n_readings, rows=checks.rows(rows, n_readings))
        self._freeze(left=left, gap_images=gap_images, gap_powers=gap_powers)

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(self.powers, self.n_readings)

    @cached_property
    def _shares(self) -> tuple[Reals, Reals, Reals]:
        """Of each mode in the rows and in the gaps, and the share of each row outside the modes."""
        in_rows, spare = squared(self.left), self.n_readings > len(self.powers)
        return in_rows, squared(self.gap_images), np.maximum(1 - in_rows.sum(axis=1), 0) * spare

    def fit(
        self, y: Complexes, projection: Complexes, outside: Complexes, floor: float | None = None
    ) -> tuple[Complexes, Quality]:
        """The weights (r,) of the modes, given y, U^H y and the part of y outside the modes.

        With a `floor`, modes whose singular value is under that share of the largest are dropped
        and the rest are not damped. That fit has no model of the gaps, so its error is that of
        leaving one out.
        """
        in_rows, in_gaps, unspanned = self._shares
        energies, energy_outside = squared(projection), squared(outside).sum()
        damping = self._likelihood.best_damping(energies, energy_outside)
        noise = (energies @ (damping / (self.powers + damping)) + energy_outside) / self.n_readings
        likeliest, (gains, damping) = damping, self.gains(damping, floor)
        weights, unfitted = gains * projection, np.where(gains > 0, damping * gains, 1)

        freedom = unspanned + in_rows @ unfitted  # 1 - leverage
        scaled = left_out = (
            np.abs(outside[self.rows] + self.left @ (unfitted * projection)) / freedom
        )
        if floor is None:
            gap_variances = np.maximum(self.gap_powers - in_gaps @ gains, 0) + damping
            scaled = left_out * np.sqrt(gap_variances * freedom / damping)
        return weights, Quality(
            error=_CAUTION * float(np.sqrt(left_out.mean() * scaled.mean())),
            noise=float(np.sqrt(noise)),
            peak=float(max(np.abs(y).max(), np.abs(self.gap_images @ weights).max())),
            unexplained=float(np.sqrt(np.mean(left_out * scaled) / squared(y).mean())),
            damping=likeliest,
        )

    def gains(self, damping: float, floor: float | None) -> tuple[Reals, float]:
        """What takes U^H y to the weights, and the damping in it. `fit` explains the `floor`."""
        if floor is None:
            return 1 / (self.powers + damping), damping
        least = LEAST_POWER * self.powers[0]
        return (self.powers >= floor**2 * self.powers[0]) / (self.powers + least), least
