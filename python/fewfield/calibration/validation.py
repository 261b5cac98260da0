"""The weights of simulated patterns that give some readings, and checks of them.

Each takes the readings y (M,), and the same readings of the P patterns or of their R modes.
"""

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield.linalg.operator import squared
from fewfield.linalg.truncated_svd import count_above
from fewfield.linalg.weighting import Likelihood

_ROUNDING = 1e-13
# A reading with more leverage than this is needed by the fit, and checks nothing.
_MOST_LEVERAGE = 0.999


def decompose(matrix: Complexes, floor: float = _ROUNDING) -> tuple[Complexes, Reals, Complexes]:
    """U (M, R), all singular values and V (P, R), for the modes down to the floor."""
    # NumPy's, as is the product that follows: SciPy's idle threads would spin beside that.
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    order = count_above(values, floor)
    return left[:, :order], values, right[:order].conj().T


def weighted(matrix: Complexes, y: Complexes) -> Complexes:
    """The fit of `reconstruct`: Tikhonov, with its weight chosen by marginal likelihood."""
    left, values, right = decompose(matrix)
    values, projection = values[: left.shape[1]], left.conj().T @ y
    outside = squared(y - left @ projection).sum()
    damping = Likelihood(values**2, len(y)).best_damping(squared(projection), outside)
    return right @ (values / (values**2 + damping) * projection)


def best_sparsity(modes: Complexes, y: Complexes) -> int:
    """How many leading modes best predict each reading from the others."""
    basis = np.linalg.qr(modes)[0]
    misses = y[:, None] - np.cumsum(basis * (basis.conj().T @ y), axis=1)
    freedom = 1 - np.cumsum(squared(basis), axis=1)
    errors = np.mean(squared(misses / np.maximum(freedom, 1e-12)), axis=0)
    return int(np.where(freedom.min(axis=0) > 1e-12, errors, np.inf).argmin()) + 1


def worst_miss(modes: Complexes, y: Complexes) -> float:
    """How far spare readings lie from all mixtures of the modes, on the scale of their noise."""
    left = decompose(modes)[0]
    leverages = squared(left).sum(axis=1)
    misses = np.abs(y - left @ (left.conj().T @ y)) / np.sqrt(np.maximum(1 - leverages, 1e-12))
    return float(misses[leverages < _MOST_LEVERAGE].max(initial=0))


def left_out_errors(matrix: Complexes, grams: Complexes, noise: float) -> Reals:
    """The mean squared error (F,) of each pattern, fitted with the others from noisy readings.

    `grams` (F, P, P) gives the power of a mixture of the patterns at each frequency.
    """
    count, total = matrix.shape[1], np.zeros(len(grams))
    for own, unit in enumerate(np.eye(count)):
        left, values, right = np.linalg.svd(matrix * (1 - unit), full_matrices=False)
        # Weights that add up to 1 have about 1 / P of variance each.
        fit = right.conj().T * (values / (values**2 + count * noise**2))
        spread = np.column_stack([fit @ (left.conj().T @ matrix[:, own]) - unit, noise * fit])
        total += np.einsum("fpq,qp->f", grams, spread @ spread.conj().T).real
    return np.maximum(total / count, 0)
