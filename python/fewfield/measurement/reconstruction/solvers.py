"""The fit at one frequency: prepared for the positions, and then applied to any readings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fewfield._support.arrays import Complexes
from fewfield.linalg.cgls import iterative_fit
from fewfield.linalg.modes import GramModes, Modes
from fewfield.linalg.operator import times
from fewfield.linalg.outliers import FixedFit, Outliers, find_outliers
from fewfield.linalg.tikhonov import Tikhonov
from fewfield.measurement.reconstruction.estimate import CheckPoints, Quality
from fewfield.measurement.reconstruction.mistakes import Symptoms, symptoms
from fewfield.sources.operators.radiation import Radiation
from fewfield.sources.probes.placement import Probes

# So many Monte-Carlo draws give a standard uncertainty to about 10 %.
_DRAWS = 24
_UNSEEN_SHARE, _MOST_UNSEEN = 0.1, 400


class Outcome(NamedTuple):
    """What a solver makes of readings."""

    values: Complexes
    """The unknowns; or the field, if the solver was prepared for outputs."""
    draws: Complexes | None
    """(n, K): errors that the unknowns could have."""
    quality: Quality
    outliers: Outliers
    symptoms: Symptoms


@dataclass(frozen=True)
class DirectSolver:
    """Tikhonov regularisation in the singular modes, or their truncation at `floor`.

    With a `span` (K, T), the modes are those of the weights of its columns.
    """

    modes: Modes
    check_points: CheckPoints
    floor: float | None = None
    span: Complexes | None = None

    def solve(self, probes: Probes, y: Complexes, drop_bad: bool, seed: int) -> Outcome:
        """Mistakes are judged without the bad readings, even if the fit keeps those."""
        given = Tikhonov(self.modes, y)
        outliers = find_outliers(given, probes.positions)
        sound = given.of(outliers.imputed) if len(outliers.rows) else given
        fit, judged = sound if drop_bad else given, self.check_points.quality(sound, self.floor)
        quality = judged if fit is sound else self.check_points.quality(fit, self.floor)
        gains = fit.gains if self.floor is None else fit.truncated(self.floor)[0]
        values, draws = self._spanned(self.modes.solution(gains * fit.projection)), None
        if isinstance(self.modes, GramModes):
            # The errors of the same fit to random currents and noise, of the likeliest sizes.
            rng, operator = np.random.default_rng(seed), self.modes.operator
            noise, currents = (
                rng.standard_normal((count, 2 * _DRAWS)).view(complex) * np.sqrt(fit.variance / 2)
                for count in operator.shape
            )
            projections = self.modes.project(times(operator, currents) + fit.alpha**0.5 * noise)
            draws = self._spanned(self.modes.solution(gains[:, None] * projections) - currents).T
        return Outcome(values, draws, quality, outliers, symptoms(probes, sound, judged))

    def _spanned(self, x: Complexes) -> Complexes:
        return x if self.span is None else self.span @ x


@dataclass(frozen=True)
class IterativeSolver:
    """Conjugate gradients, stopped and checked by some positions that are held out."""

    operator: Radiation

    def solve(self, probes: Probes, y: Complexes, drop_bad: bool, seed: int) -> Outcome:
        """To drop bad readings, it fits again without them."""
        x, quality = self._fit(probes, y, seed)
        fit = FixedFit(y, self.operator.forward(x))
        outliers = find_outliers(fit, probes.positions)
        if drop_bad and len(outliers.rows):
            rest = np.setdiff1d(np.arange(len(y)), outliers.rows)
            x, quality = self._fit(probes[rest], y[rest], seed)
            fit = FixedFit(y, self.operator.forward(x))
        imputed = fit.y.copy()
        imputed[outliers.rows] = fit.fitted[outliers.rows]
        return Outcome(x, None, quality, outliers, symptoms(probes, fit.of(imputed), quality))

    def _fit(self, probes: Probes, y: Complexes, seed: int) -> tuple[Complexes, Quality]:
        sites, site = probes.sites
        count = min(int(_UNSEEN_SHARE * len(sites)), _MOST_UNSEEN)
        unseen = np.isin(site, np.random.default_rng(seed).choice(len(sites), count, replace=False))
        x, residual = iterative_fit(Radiation(self.operator.currents, probes), y, unseen)
        return x, Quality.of_holdout(y, residual, unseen)
