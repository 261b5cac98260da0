"""The direct fit at one frequency, and what the qualities of fits mean to the user."""

import numpy as np

from fewfield._support import text
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import InputError, warn
from fewfield.fields.error_measures import to_db
from fewfield.linalg.operator import Dense, Operator, row_powers, times
from fewfield.linalg.regression import Quality, Regression
from fewfield.linalg.spectrum import Spectrum
from fewfield.measurement.readings import NOTHING_READ
from fewfield.measurement.reconstruction.check_points import gaps
from fewfield.sources.operators.radiation import Radiation
from fewfield.sources.probes.placement import Probes
from fewfield.sources.source import Source

# The error is checked at more places where that is cheap, since a few of them hold most of it.
_FEWEST_CHECKS, _MOST_CHECKS, _CHEAP_PRODUCTS = 320, 1600, 3.5e9
# An error of this share of the readings is hardly better than predicting zero.
DOUBTFUL = 0.7
# So many draws give a deviation to a tenth.
_DRAWS = 24


def factor(
    operator: Radiation, source: Source, seed: int, span: Complexes | None = None
) -> tuple[Spectrum, Regression]:
    """All the work that does not depend on the readings.

    With `span` (K, T), the unknowns are the weights of its columns.
    """

    def onto(probes: Probes) -> Operator:
        full = Radiation(operator.currents, probes)
        return full if span is None else Dense(times(full, span))

    probes = operator.probes
    cheap = _CHEAP_PRODUCTS / (min(operator.shape) * sum(operator.shape))
    count = int(np.clip(min(cheap, 4 * len(probes)), _FEWEST_CHECKS, _MOST_CHECKS))
    places, rows = gaps(probes, source, operator.currents, count, seed)
    spectrum = Spectrum(onto(probes))
    if not spectrum.powers.any():
        raise InputError(NOTHING_READ)
    between = onto(places)
    checks = spectrum.left(rows, onto(probes[rows])), spectrum.images(between), row_powers(between)
    return spectrum, Regression(spectrum.powers, len(probes), rows, *checks)


def error_draws(
    spectrum: Spectrum, regression: Regression, quality: Quality, floor: float | None, seed: int
) -> Complexes:
    """Errors (K, n) that the unknowns could have: those of the same fit to invented antennas.

    Their currents and noise have the sizes that the readings make likeliest.
    """
    rng = np.random.default_rng(seed)
    noise, currents = (
        rng.standard_normal((count, 2 * _DRAWS)).view(complex) * quality.noise / np.sqrt(2)
        for count in spectrum.operator.shape
    )
    currents /= np.sqrt(quality.damping)
    projections = spectrum.coordinates(times(spectrum.operator, currents) + noise)
    gains = regression.gains(quality.damping, floor)[0]
    return spectrum.solution(gains[:, None] * projections) - currents


def levels_db(qualities: list[Quality], freq_hz: Reals) -> tuple[Reals, Reals]:
    """The error and the noise against the peak, with a warning where a fit has failed."""
    warn_of_failure(qualities, freq_hz)
    return against_peak_db(qualities)


def against_peak_db(qualities: list[Quality]) -> tuple[Reals, Reals]:
    """The error and the noise."""
    error, noise = to_db([(q.error / q.peak, q.noise / q.peak) for q in qualities]).T
    return error, noise


def warn_of_failure(qualities: list[Quality], freq_hz: Reals) -> None:
    """Warn of fits that have failed for no known reason."""
    failed = [quality.unexplained > DOUBTFUL for quality in qualities]
    if any(failed):
        warn(
            f"at {text.band(freq_hz[failed])} the samples do not predict one another; check that "
            "the sources cover the antenna, that lengths are in metres and that phases follow "
            "exp(+jwt), or add samples"
        )
