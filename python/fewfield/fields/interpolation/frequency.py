"""Choosing among the frequencies of a field, and interpolating between them."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fewfield._support import checks, errors, text
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.errors import InputError

TOLERANCE = 1e-6
"""Frequencies closer than this share are the same. It absorbs single precision and printing."""

_MOST_LISTED = 12


def find(held_hz: Reals, freq_hz: ArrayLike) -> Indices:
    """The place among the frequencies held of each one asked for."""
    wanted = checks.frequencies(freq_hz)
    order = np.argsort(held_hz)
    rising = held_hz[order]
    rows = order[np.searchsorted(rising[:-1] + np.diff(rising) / 2, wanted)]
    missing = wanted[np.abs(held_hz[rows] - wanted) > TOLERANCE * wanted]
    if len(missing):
        nearest = np.sort(held_hz[np.argsort(np.abs(held_hz - missing[0]))[:_MOST_LISTED]])
        which = "those held" if len(nearest) == len(held_hz) else "the nearest held"
        raise InputError(
            f"freq_hz {missing[0]:.9g} is not in this field of {text.band(held_hz)}; "
            f"choose from {which}: {', '.join(f'{freq:.9g}' for freq in nearest)} Hz"
        )
    return rows


def within(held_hz: Reals, freq_hz: ArrayLike) -> Reals:
    """Check that frequencies lie in the band of those held."""
    wanted = checks.frequencies(freq_hz)
    outside = np.abs(np.clip(wanted, held_hz.min(), held_hz.max()) - wanted) > TOLERANCE * wanted
    if outside.any():
        raise InputError(
            f"freq_hz {wanted[outside][0]:.9g} lies outside this field of {text.band(held_hz)}, "
            "and nothing is extrapolated; ask for a frequency within the band"
        )
    return wanted


def interpolate(held_hz: Reals, field: Complexes, wanted_hz: Reals) -> Complexes:
    """Carry two components (2, F, N) to other frequencies, each direction's delay set aside."""
    order = np.argsort(held_hz)
    held, field = held_hz[order], field[:, order]
    if np.isin(wanted_hz, held).all() or len(held) == 1:
        return field[:, find(held, wanted_hz)]
    slope = _phase_slope(held, field)
    slow = field * np.exp(-1j * np.outer(held, slope))
    spline = scipy.interpolate.make_interp_spline(held, slow, k=min(3, len(held) - 1), axis=1)
    return spline(wanted_hz) * np.exp(1j * np.outer(wanted_hz, slope))


def interpolate_power(held_hz: Reals, watts: Reals, wanted_hz: Reals) -> Reals:
    """Carry a power (F,) to other frequencies. The curve cannot overshoot, so it stays positive."""
    if len(held_hz) == 1:
        return np.resize(watts, len(wanted_hz))
    order = np.argsort(held_hz)
    return scipy.interpolate.PchipInterpolator(held_hz[order], watts[order])(wanted_hz)


def _phase_slope(held_hz: Reals, field: Complexes) -> Reals:
    """The mean slope (N,) of the phase over rising frequencies, in radians per hertz."""
    steps = np.diff(held_hz)
    # The phase of each product is one step's turn, and its size says how far to trust that.
    turns = (field[:, 1:] * field[:, :-1].conj()).sum(axis=0)
    slope = np.zeros(field.shape[2])
    # Short steps wrap last, so they go first and unwrap the longer ones.
    octaves = np.log2(steps / steps.min()).astype(int)
    for octave in np.unique(octaves):
        used = octaves <= octave
        left = turns[used] * np.exp(-1j * np.outer(steps[used], slope))
        weights = np.abs(left)
        span = steps[used] @ weights
        slope += np.angle(left.sum(axis=0)) * weights.sum(axis=0) / np.where(span > 0, span, 1)
    strength = np.abs(turns).sum(axis=0)
    if np.abs(slope[strength >= 0.1 * strength.max()]).max() * steps.min() > 0.9 * np.pi:
        errors.warn(
            "ambiguous_delay",
            "the phase turns by about half a cycle between frequencies, so its delay is ambiguous "
            "and the interpolated phase may be wrong; use closer frequencies, or first move the "
            "antenna to the origin with shifted",
        )
    return slope
