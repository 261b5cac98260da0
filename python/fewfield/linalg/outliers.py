"""Single readings that the others contradict.

Leaving a set S out of a fit is the same as moving its readings by -(R_SS)^-1 (R y)_S, to what the
rest predict (Cook and Weisberg's mean-shift model). So no search factors the operator again.
"""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.linalg.operator import squared

# A score is a squared residual over its variance. Of Gaussian noise, exp(-t) of the scores pass t
# times their mean, and (1 + t/m)^-m pass t times the mean of m others: 6e-6 and 3e-10 here.
_SUSPECT, _GUILTY, _NEIGHBOURS = 12.0, 40.0, 20
# More than this share are not single readings, but a fault of the model.
_LARGEST_SHARE, _MOST_SUSPECTS = 0.08, 200
_MOST_ROUNDS = 6
# Against the largest reading. Exact data have outliers of their own below it, from rounding.
_LEAST_MISS = 1e-3


class Residuals(Protocol):
    """A linear fit of readings y, whose residual is R y."""

    @property
    def y(self) -> Complexes:
        """The readings."""

    @property
    def residual(self) -> Complexes:
        """R y."""

    @property
    def freedom(self) -> Reals:
        """The diagonal of R, or an estimate of it."""

    def coupling(self, rows: Indices) -> Complexes:
        """Some rows of R, in the same columns."""

    def of(self, y: Complexes) -> Self:
        """The fit of other readings."""


@dataclass(frozen=True)
class FixedFit:
    """The `Residuals` of a fit that is too costly to repeat, and that no one reading sways much."""

    y: Complexes
    fitted: Complexes

    @property
    def residual(self) -> Complexes:
        """What the fit leaves."""
        return self.y - self.fitted

    @property
    def freedom(self) -> Reals:
        """Ones."""
        return np.ones(len(self.y))

    def coupling(self, rows: Indices) -> Complexes:
        """The identity."""
        return np.eye(len(rows), dtype=complex)

    def of(self, y: Complexes) -> Self:
        """Other readings against the same fit."""
        return replace(self, y=y)


@dataclass(frozen=True)
class Outliers:
    """Readings that stand out from their neighbours' scatter."""

    rows: Indices
    """In rising order."""
    mended: Complexes
    """All readings, with those replaced by what the rest predict."""
    excess: float
    """The sum of their scores, against that of all others."""


def find_outliers(fit: Residuals, positions: Reals) -> Outliers:
    """Gather suspects, the worst first, and then clear those whose neighbours scatter as much.

    The errors of a real scan grow with the signal, so one scale for all would condemn the beam.
    """
    y, rows = fit.y, np.zeros(0, dtype=np.intp)
    most = min(int(_LARGEST_SHARE * len(y)), _MOST_SUSPECTS) * (len(y) > 2 * _NEIGHBOURS)
    for _ in range(_MOST_ROUNDS):
        more = _suspects(fit, rows, most)
        if len(more) == len(rows):
            break
        rows = more
        fit = _settled(fit, rows)

    while len(rows):
        mended, variances = _without(fit, rows)
        misses = squared(y - mended)[rows]
        scores, own = _scores(fit), misses / variances
        scatter = np.maximum(scores[_nearest(positions, rows)].mean(axis=1), _typical(scores))
        guilty = (own > _GUILTY * scatter) & (misses > _LEAST_MISS**2 * squared(mended).max())
        if guilty.all():
            return Outliers(np.sort(rows), mended, float(own.sum() / max(scores.sum(), 1e-300)))
        restored = mended.copy()
        restored[rows[~guilty]] = y[rows[~guilty]]
        rows = rows[guilty]
        if len(rows):
            fit = _settled(fit.of(restored), rows)
    return Outliers(rows, y, 0.0)


def _scores(fit: Residuals) -> Reals:
    return squared(fit.residual) / fit.freedom


def _typical(scores: Reals) -> float:
    """The mean that Gaussian noise with the same median would have."""
    return float(np.median(scores) / np.log(2))


def _suspects(fit: Residuals, known: Indices, most: int) -> Indices:
    """`known` and further rows. Each is left out before the next is judged, for it drags others."""
    scores = _scores(fit)
    limit = _SUSPECT * _typical(scores)
    worst = np.argsort(-scores)[:_MOST_SUSPECTS]
    large = squared(fit.residual / fit.freedom) > _LEAST_MISS**2 * squared(fit.y).max()
    fresh = np.setdiff1d(worst[(scores[worst] > limit) & large[worst]], known)
    if not len(fresh) or len(known) >= most:
        return known
    pool = np.concatenate([known, fresh])
    coupling, residual = fit.coupling(pool), fit.residual[pool]
    floor = 1e-6 * coupling.diagonal().real
    chosen: list[int] = []
    while len(chosen) < most:
        freedom = coupling.diagonal().real
        left = np.where(freedom > floor, squared(residual) / np.maximum(freedom, floor), 0)
        index = len(chosen) if len(chosen) < len(known) else int(left.argmax())
        if len(chosen) >= len(known):
            # Beside a far worse reading, a score says little until the fit is weighted anew.
            limit = max(limit, 1e-2 * left[index])
            if left[index] <= limit:
                break
        chosen.append(index)
        column = coupling[:, index] / max(freedom[index], floor[index])
        residual = residual - column * residual[index]
        coupling = coupling - np.outer(column, coupling[index])
    return pool[chosen]


def _settled(fit: Residuals, rows: Indices) -> Residuals:
    """The fit without `rows`. Mending them lowers the noise found, which mends them better."""
    for _ in range(_MOST_ROUNDS):
        before, fit = fit, fit.of(_without(fit, rows)[0])
        if _scores(fit).sum() > 0.8 * _scores(before).sum():
            break
    return fit


def _without(fit: Residuals, rows: Indices) -> tuple[Complexes, Reals]:
    """The readings with `rows` as the rest predict them, and the variances of those predictions."""
    inverse, mended = np.linalg.pinv(fit.coupling(rows), hermitian=True), fit.y.copy()
    mended[rows] -= inverse @ fit.residual[rows]
    return mended, inverse.diagonal().real.astype(float)


def _nearest(positions: Reals, rows: Indices) -> Indices:
    """For each of `rows`, the nearest readings that are not among them."""
    from scipy.spatial import KDTree

    others = np.setdiff1d(np.arange(len(positions)), rows)
    return others[KDTree(positions[others]).query(positions[rows], _NEIGHBOURS)[1]]
