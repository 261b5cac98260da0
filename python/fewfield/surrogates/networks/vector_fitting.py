"""Poles and residues of sampled responses, by vector fitting.

Frequency is scaled here: ``s`` is j f / f_max, and poles and delays are in the same unit. Models
are real in time, so poles are listed as the real ones, those above the axis, then their conjugates.
"""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from fewfield._support.arrays import Complexes, Reals

# From evenly spread poles, and from those of a like fit.
_COLD_STEPS, _WARM_STEPS = 8, 3


@dataclass(frozen=True)
class Fractions:
    """exp(-s delay) (constant + sum of residues / (s - poles)), for R responses."""

    poles: Complexes
    residues: Complexes
    constant: Reals
    delay: float = 0.0

    def __call__(self, s: Complexes) -> Complexes:
        """The responses (F, R)."""
        rational = self.constant + 1 / (s[:, None] - self.poles) @ self.residues
        return rational * np.exp(-s * self.delay)[:, None]

    def error(self, s: Complexes, values: Complexes) -> float:
        """The worst absolute difference from `values` (F, R)."""
        return float(np.abs(self(s) - values).max())


def on_axis(omega: Reals) -> Complexes:
    """The values of s at these scaled frequencies."""
    return np.asarray(1j * omega, dtype=complex)


def paired(poles: Complexes) -> Complexes:
    """The real and upper poles among these, with the conjugates, in this module's order."""
    upper = poles[poles.imag > 0]
    upper = upper[np.argsort(upper.imag)]
    return np.concatenate([poles[poles.imag == 0], upper, upper.conj()]).astype(complex)


def mirrored(poles: Complexes) -> Complexes:
    """The same poles, all to the left of the axis."""
    return -np.maximum(np.abs(poles.real), 1e-12) + 1j * poles.imag


def pairing(poles: Complexes) -> Complexes:
    """The unitary matrix (K, K) that turns real coefficients into conjugate residues."""
    pairs = int((poles.imag > 0).sum())
    matrix = np.eye(len(poles), dtype=complex)
    upper = np.arange(len(poles) - 2 * pairs, len(poles) - pairs)
    lower, half = upper + pairs, np.sqrt(0.5)
    matrix[upper, upper] = matrix[lower, upper] = half
    matrix[upper, lower], matrix[lower, lower] = 1j * half, -1j * half
    return matrix


def basis(s: Complexes, poles: Complexes) -> Complexes:
    """The constant and the partial fractions (F, 1 + K), to be weighted by real coefficients."""
    return np.column_stack([np.ones(len(s)), 1 / (s[:, None] - poles) @ pairing(poles)])


def stacked(array: Complexes) -> Reals:
    """Real parts above imaginary parts."""
    return np.concatenate([array.real, array.imag])


def solve_real(columns: Complexes, values: Complexes) -> Reals:
    """The real least-squares weights of complex columns."""
    matrix = stacked(columns)
    scale = np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    return np.linalg.lstsq(matrix / scale, stacked(values), rcond=1e-13)[0] / scale[:, None]


def fit_residues(
    s: Complexes, values: Complexes, poles: Complexes, delay: float = 0.0
) -> Fractions:
    """The best model of `values` (F, R) with these poles and this delay."""
    weights = solve_real(basis(s, poles), values * np.exp(s * delay)[:, None])
    return Fractions(poles, pairing(poles) @ weights[1:], weights[0], delay)


def spread_poles(s: Complexes, order: int, damping: float) -> Complexes:
    """Pairs evenly over the band, `damping` times their spacing from the axis; one real if odd."""
    low, high = s.imag.min(), s.imag.max()
    spacing = (high - low) / max(order // 2, 1)
    upper = 1j * low + spacing * (1j * (np.arange(order // 2) + 0.5) - damping)
    return paired(np.append(upper, [-high] * (order % 2)))


def vector_fit(
    s: Complexes,
    values: Complexes,
    order: int,
    delay: float = 0.0,
    start: Complexes | None = None,
) -> Fractions:
    """A stable model of `values` (F, R) with `order` poles, fewer than F. It never warns.

    The frequencies may be few, uneven and in any order. `start` gives the first guess at the poles.
    """
    poles = spread_poles(s, order, damping=0.1) if start is None else start
    if not order or not values.any():
        return fit_residues(s, values, poles, delay)
    # Data that fewer poles fit exactly can make a step singular; a shorter run then stops before.
    for steps in (_COLD_STEPS if start is None else _WARM_STEPS, 1):
        with _silence(), suppress(np.linalg.LinAlgError, ArithmeticError):
            moved = _relocate(s, values * np.exp(s * delay)[:, None], poles, steps)
            if len(moved) == order and np.isfinite(moved).all():
                poles = mirrored(moved)
                break
    return fit_residues(s, values, poles, delay)


def _relocate(s: Complexes, values: Complexes, poles: Complexes, steps: int) -> Complexes:
    from skrf import Frequency, Network
    from skrf.vectorFitting import VectorFitting

    responses = _principal(values)
    side = int(np.ceil(np.sqrt(responses.shape[1])))
    square = np.zeros((len(s), side * side), complex)
    square[:, : responses.shape[1]] = responses
    rising = np.argsort(s.imag)
    # Scale moves no pole, and gain at the first frequency ends scikit-rf's tests of passivity.
    square *= 2 / max(np.abs(square[rising[0]]).max(), 1e-3 * np.abs(square).max())
    band = Frequency.from_f(s.imag[rising] / (2 * np.pi), unit="Hz")
    fitter = VectorFitting(Network(frequency=band, s=square[rising].reshape(-1, side, side)))
    fitter.poles, fitter.max_iterations = poles[poles.imag >= 0], steps
    fitter.vector_fit(init_pole_spacing="custom")
    return paired(fitter.poles)


def _principal(values: Complexes) -> Complexes:
    """The independent real combinations of the responses: the same poles for less work."""
    _, strengths, combinations = np.linalg.svd(stacked(values), full_matrices=False)
    return values @ combinations[strengths >= 1e-10 * strengths[0]].T / np.abs(values).max()


@contextmanager
def _silence() -> Iterator[None]:
    """The error of a fit is measured afterwards, so scikit-rf's warnings on the way add nothing."""

    def drop(_: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("skrf.vectorFitting")
    logger.addFilter(drop)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        logger.removeFilter(drop)
