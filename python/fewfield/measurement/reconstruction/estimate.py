"""The error of a fit between its readings.

The leave-one-out residual e of a reading is pessimistic, since leaving it out opens a gap larger
than any real one. Scaled to the posterior standard deviation at a check point beside it, as e', it
is optimistic, since that believes the model. The estimate is 1.06 sqrt(mean e x mean e').
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.storable import Storable, require_array
from fewfield.linalg.operator import squared
from fewfield.linalg.tikhonov import RegularisedFit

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


class CheckPoints(Storable):
    """C unmeasured places on a scan, each beside a reading.

    Parameters
    ----------
    rows : ndarray, shape (C,)
        Those readings.
    images : ndarray, shape (C, r)
        What the fit needs to predict each place; in modes, the field of each unit weight.
    prior : ndarray, shape (C,)
        The squared norm of the operator's row for each place.
    """

    rows: Indices
    images: Complexes
    prior: Reals

    def __init__(self, rows: Indices, images: Complexes, prior: Reals) -> None:
        self._freeze(rows=rows, images=images, prior=prior)

    @classmethod
    def _restore(cls, **saved: Any) -> Self:
        points = cls(**saved)
        require_array("rows", points.rows, np.intp, (None,))
        checks.count("a row", points.rows.min(), least=0)
        require_array("prior", points.prior, float, points.rows.shape)
        require_array("images", points.images, complex, (len(points.rows), None))
        return points

    def quality(self, fit: RegularisedFit, truncated: bool = False) -> Quality:
        """A truncated fit has no model of the gaps, so its error is e alone."""
        diagonal = fit.exact_diagonal(self.rows)
        scaled = left_out = np.abs(fit.residual[self.rows]) / diagonal
        between, variances = fit.predict(self.images, self.prior)
        if not truncated:
            scaled = left_out * np.sqrt((variances / fit.alpha + 1) * diagonal)
        return Quality(
            error=CAUTION * float(np.sqrt(left_out.mean() * scaled.mean())),
            noise=fit.noise,
            peak=float(max(np.abs(fit.y).max(), np.abs(between).max())),
            unexplained=float(np.sqrt(np.mean(left_out * scaled) / squared(fit.y).mean())),
        )
