"""The error of a fit between its readings.

The leave-one-out residual e of a reading is pessimistic, since leaving it out opens a gap larger
than any real one. Scaled to the posterior standard deviation at a check point beside it, as e', it
is optimistic, since that believes the model. The estimate is 1.06 sqrt(mean e x mean e').
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.storable import Storable, require_array
from fewfield.linalg.operator import squared
from fewfield.linalg.tikhonov import Tikhonov

CAUTION = 10 ** (0.5 / 20)
"""An estimate that is too low is the worse fault."""
FAILED = 0.7
"""An error of this share of the readings is hardly better than predicting zero."""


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

    @classmethod
    def of_holdout(cls, y: Complexes, residual: Complexes, unseen: Mask) -> Self:
        """Of a fit that has not seen some of the readings."""
        seen_power, unseen_power = (squared(residual[rows]).mean() for rows in (~unseen, unseen))
        signal = max(squared(y).mean(), squared(y[unseen]).mean())
        return cls(
            error=float(np.abs(residual[unseen]).mean()),
            # A fit hides as much of the noise on its own readings as it adds on others.
            noise=float((seen_power * unseen_power) ** 0.25),
            peak=float(np.abs(y).max()),
            unexplained=float(np.sqrt(unseen_power / signal)),
        )


class CheckPoints(Storable):
    """C unmeasured places on a scan, each beside a reading.

    Parameters
    ----------
    rows : ndarray, shape (C,)
        Those readings.
    left : ndarray, shape (C, r)
        Their rows of U.
    images : ndarray, shape (C, r)
        The field of each mode's unit weight at each place.
    prior : ndarray, shape (C,)
        The squared norm of the operator's row for each place.
    """

    rows: Indices
    left: Complexes
    images: Complexes
    prior: Reals

    def __init__(self, rows: Indices, left: Complexes, images: Complexes, prior: Reals) -> None:
        require_array("rows", rows, np.intp, (None,))
        checks.count("a row", rows.min(), least=0)
        require_array("prior", prior, float, rows.shape)
        require_array("left", left, complex, (len(rows), None))
        require_array("images", images, complex, left.shape)
        self._freeze(rows=rows, left=left, images=images, prior=prior)

    @cached_property
    def _squares(self) -> tuple[Reals, Reals]:
        return squared(self.left), squared(self.images)

    def quality(self, fit: Tikhonov, floor: float | None = None) -> Quality:
        """Truncation at a `floor` has no model of the gaps, so its error is e alone."""
        in_rows, in_gaps = self._squares
        gains, alpha = (fit.gains, fit.alpha) if floor is None else fit.truncated(floor)
        unfitted = np.where(gains > 0, alpha * gains, 1)
        diagonal = in_rows @ unfitted  # 1 - leverage
        if not fit.modes.complete:
            diagonal += np.maximum(1 - in_rows.sum(axis=1), 0)
        residual = fit.outside[self.rows] + self.left @ (unfitted * fit.projection)
        scaled = left_out = np.abs(residual) / diagonal
        if floor is None:
            variances = np.maximum(self.prior - in_gaps @ gains, 0) + alpha
            scaled = left_out * np.sqrt(variances * diagonal / alpha)
        between = self.images @ (gains * fit.projection)
        return Quality(
            error=CAUTION * float(np.sqrt(left_out.mean() * scaled.mean())),
            noise=fit.noise,
            peak=float(max(np.abs(fit.y).max(), np.abs(between).max())),
            unexplained=float(np.sqrt(np.mean(left_out * scaled) / squared(fit.y).mean())),
        )
