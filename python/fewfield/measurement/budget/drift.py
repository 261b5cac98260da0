"""The drift of a range, measured from positions that a scan reads more than once."""

from typing import Any, NamedTuple

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.linalg.operator import squared

_PIECES = 1, 2, 4, 8, 16, 32
# Drift must explain so many times the variance of the noise, for each piece and over all.
_PER_PIECE, _EVIDENCE = 3.0, 12.0
# Combinations of pieces that the visits show this much less than the best would magnify noise.
_HARDLY_SHOWN = 0.01
# A reading under this many times the noise has no usable phase.
_WEAK = 5.0


class Drift(NamedTuple):
    """The logarithm (M,) of the factor on each reading, which is zero at the start."""

    logarithm: Complexes

    @property
    def span_deg(self) -> float:
        """Of the phase, from its lowest to its highest."""
        return float(np.degrees(np.ptp(self.logarithm.imag)))

    @property
    def span_db(self) -> float:
        """Of the amplitude."""
        return float(20 / np.log(10) * np.ptp(self.logarithm.real))


def measure(values: Complexes, groups: Indices, times: Reals, noise: float) -> Drift | None:
    """A piecewise linear fit to the changes between visits, if they stand out from the noise.

    Readings (M,) with the same number in `groups` are of one position and polarisation. Their
    `times` run from 0 to 1.
    """
    strong = np.abs(values) > _WEAK * noise
    rows = np.flatnonzero(strong & (np.bincount(groups, strong)[groups] > 1))
    if not len(rows) or not np.ptp(visits := times[rows]):
        return None
    rows, visits = rows[order := np.lexsort((visits, groups[rows]))], visits[order]
    _, first, group, counts = np.unique(
        groups[rows], return_index=True, return_inverse=True, return_counts=True
    )
    # Summing steps from visit to visit follows a phase that turns by more than half a cycle.
    logarithms = np.cumsum(np.log(values[rows] / values[np.roll(rows, 1)]))

    def about_means(columns: Any) -> Any:
        """Of each position, weighted so that every row has the variance of the noise."""
        means = np.add.reduceat(columns, first) / counts[:, None]
        return np.abs(values[rows[first]])[group, None] * (columns - means[group])

    changes, freedom = about_means(logarithms[:, None])[:, 0], len(rows) - len(first)
    best, best_score = None, _EVIDENCE
    for pieces in (n for n in _PIECES if n <= freedom):
        knots = np.unique(np.quantile(visits, np.linspace(0, 1, pieces + 1)))
        ramps = np.clip((visits[:, None] - knots[:-1]) / np.diff(knots), 0, 1)
        rises, _, rank, _ = np.linalg.lstsq(matrix := about_means(ramps), changes, _HARDLY_SHOWN)
        explained = squared(matrix @ rises).sum()
        scatter = (squared(changes).sum() - explained) / (freedom - rank) if freedom > rank else 0
        score = explained / max(noise**2, scatter) - _PER_PIECE * rank
        if score > best_score:
            best, best_score = np.interp(times, knots, np.r_[0, np.cumsum(rises)]), score
    return None if best is None else Drift(best.astype(complex))
