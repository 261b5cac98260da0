"""The phase that a drift adds to all directions alike.

It is mostly a delay, which a sum of patterns follows poorly from one frequency to another. So
it can be taken out of the patterns, found from the readings, and put back in.
"""

from collections.abc import Callable

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals

_PASSES = 4


def overlaps(fields: Complexes) -> Complexes:
    """Of patterns (P, 2, F, N) with the first, against its power, as (P, F)."""
    products = np.einsum("pcfn,cfn->pf", fields, fields[0].conj())
    return products / np.maximum(products[0].real, 1e-300)


def unwrapped_phases(fields: Complexes, freq_hz: Reals) -> Reals:
    """Of each pattern against the first, (P, F), followed up from the lowest frequency."""
    rising = np.argsort(freq_hz)
    return np.unwrap(np.angle(overlaps(fields))[:, rising], axis=1)[:, np.argsort(rising)]


def fit_with_delay(
    fit: Callable[[Complexes], Complexes],
    y: Complexes,
    at: Indices,
    freq_hz: Reals,
    phases: Reals,
    sizes: Complexes,
) -> tuple[Complexes, Complexes]:
    """The weights (P,) of patterns without their phases, and the beam's own phase factor (F,).

    `at` gives the frequency of each reading, and `sizes` the `overlaps` of those patterns.
    """
    dispersion = phases - np.outer(phases @ freq_hz / (freq_hz @ freq_hz), freq_hz)
    slope, factor = 0.0, np.ones(len(freq_hz), complex)
    for _ in range(_PASSES):
        weights = fit(y / factor[at])
        common = weights @ sizes[:, at].mean(axis=1)
        slope += np.angle(common) / freq_hz[at].mean()
        factor = np.exp(1j * (slope * freq_hz + (weights / (common or 1)).real @ dispersion))
    return fit(y / factor[at]), factor
