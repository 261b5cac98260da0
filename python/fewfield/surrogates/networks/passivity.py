"""Where in its band a rational model gives out more power than it takes in."""

from math import isqrt

import numpy as np

from fewfield._support.arrays import Reals
from fewfield.surrogates.networks.vector_fitting import Fractions, on_axis

# A lossless network sits on 1, give or take rounding.
LIMIT = 1 + 1e-9
_ZOOMS = 7
_BISECTIONS = 36


def gain(model: Fractions, omega: Reals) -> Reals:
    """The largest singular value of S at scaled frequencies of any shape."""
    ports = isqrt(len(model.constant))
    matrices = model(on_axis(omega.ravel())).reshape(*omega.shape, ports, ports)
    if ports == 1:
        return np.abs(matrices[..., 0, 0])
    return np.linalg.norm(matrices, 2, axis=(-2, -1))


def profile(model: Fractions, low: float, high: float) -> tuple[Reals, Reals]:
    """Rising frequencies that include every peak of the gain, and the gain at them.

    A rational function changes quickly only near a pole, so each pole gets samples at even steps
    of its own phase. No resonance is then too narrow to be seen.
    """
    upper = model.poles[model.poles.imag >= 0, None]
    around = upper.imag + np.abs(upper.real) * np.tan(np.linspace(-1.5, 1.5, 21))
    omega = np.union1d(np.linspace(low, high, 129), around[(around > low) & (around < high)])
    gains = gain(model, omega)
    padded = np.pad(gains, 1)
    # Ripple at the level of rounding has nothing between its samples.
    rise = gains - np.minimum(padded[:-2], padded[2:])
    tops = np.flatnonzero((gains >= np.maximum(padded[:-2], padded[2:])) & (rise > 1e-12))
    left, right = omega[np.maximum(tops - 1, 0)], omega[np.minimum(tops + 1, len(omega) - 1)]
    for _ in range(_ZOOMS):
        trials = np.linspace(left, right, 9)
        best, column = gain(model, trials).argmax(axis=0), np.arange(len(tops))
        left, right = (
            trials[np.maximum(best - 1, 0), column],
            trials[np.minimum(best + 1, 8), column],
        )
    summits = (left + right) / 2
    omega, first = np.unique(np.append(omega, summits), return_index=True)
    return omega, np.append(gains, gain(model, summits))[first]


def violations(model: Fractions, low: float, high: float) -> Reals:
    """The bands (n, 2) between `low` and `high` in which the gain is above 1."""
    omega, gains = profile(model, low, high)
    active = gains > LIMIT
    crossings = np.flatnonzero(active[1:] != active[:-1])
    left, right = omega[crossings], omega[crossings + 1]
    for _ in range(_BISECTIONS if len(crossings) else 0):
        middle = (left + right) / 2
        as_left = (gain(model, middle) > LIMIT) == active[crossings]
        left, right = np.where(as_left, middle, left), np.where(as_left, right, middle)
    return np.concatenate([omega[:1][active[:1]], left, omega[-1:][active[-1:]]]).reshape(-1, 2)
