"""Which elements of an array depart from what they should be."""

import numpy as np

from fewfield._support.arrays import Complexes, Mask, Reals

# Of circular Gaussian scatter, one value in 65,000 passes four times the median.
_MEDIANS, _DEVIATIONS = 4, 4
# A fault changes the currents of its neighbours by up to about this share of its own change.
_COUPLING, _NEIGHBOURHOOD = 0.2, 1.5
# An element meant to be weaker than this, or off, is measured against this share of the strongest.
_WEAKEST = 0.2


def common_factor(values: Complexes, reference: Complexes) -> complex:
    """The c of least sum |values - c reference|, which a minority of faults does not move."""
    driven = np.abs(reference) > 1e-6 * np.abs(reference).max()
    ratios, sizes = values[driven] / reference[driven], np.abs(reference[driven])
    factor, floor = np.average(ratios, weights=sizes**2), 1e-9 * np.abs(ratios).mean()
    for _ in range(100):  # Weiszfeld's iteration
        factor = np.average(ratios, weights=sizes / np.maximum(np.abs(ratios - factor), floor))
    return complex(factor)


def scales(reference: Complexes) -> Reals:
    """What the change of each element is measured against."""
    sizes = np.abs(reference)
    return np.maximum(sizes, _WEAKEST * sizes.max())


def find_outliers(
    changes: Reals, sizes: Reals, deviations: Reals, places: Reals, tolerance: float
) -> tuple[Mask, Reals]:
    """The outliers, and each element's limit for changes / sizes. `places` are in pitches."""
    shares = changes / sizes
    limits = np.maximum(
        max(tolerance, _MEDIANS * np.median(shares)), _DEVIATIONS * deviations / sizes
    )
    coupled = np.zeros(len(changes))
    for index in np.flatnonzero(shares > limits):
        near = np.linalg.norm(places - places[index], axis=1) < _NEIGHBOURHOOD
        near &= changes < changes[index] / 2
        coupled[near] = np.maximum(coupled[near], _COUPLING * changes[index])
    return shares > limits + coupled / sizes, limits
