"""The power of some readings at each delay, by maximum likelihood, and its Wiener filter.

The readings over frequency are Gaussian, with the covariance C = A diag(p) A^H + n I, where each
column of A is the response of one delay. Unlike a windowed transform, the likeliest p resolves
paths that are one over the bandwidth apart, and its filter holds up to the edges of the band.
"""

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Mask, Reals
from fewfield.linalg.operator import squared
from fewfield.measurement.corrections.direct_path import period_s, steering

STEPS_A_CELL = 4
"""Of the delays. A cell is one over the bandwidth."""
# Of a long sweep, so many cells to each side are resolved. The rest matter only by their leakage.
_FEWEST_CELLS, _DISTANT_DELAYS, _MARGIN = 40, 48, 8
_ITERATIONS, _LEAST_NOISE = 30, 1e-10
# In cells. Without the first, at each step, a spectrum from few distinct readings is all spikes.
_SMOOTHING, _SHOWN_SMOOTHING = 0.1, 0.4


class DelayAxis:
    """The delays round zero that some frequencies resolve, out to `reach_s` at least.

    Attributes
    ----------
    delays_s : ndarray, shape (n,)
        Evenly spaced and rising. The columns of `responses` (F, n + d) go on with distant delays.
    basis : ndarray, shape (F, r)
        Orthonormal, and spanning the responses of the former.
    """

    def __init__(self, freq_hz: Reals, reach_s: float = 0.0) -> None:
        self.cell_s, self.period_s = 1 / float(np.ptp(freq_hz)), period_s(freq_hz)
        step_s, half_s = self.cell_s / STEPS_A_CELL, self.period_s / 2
        end_s = max(_FEWEST_CELLS * self.cell_s, reach_s + _MARGIN * self.cell_s)
        count = int(min(end_s, half_s) / step_s + 1e-6)
        self.delays_s: Reals = np.arange(-count, count + 1, dtype=float) * step_s
        distant = np.zeros(0)
        if end_s < half_s:
            distant = end_s + np.geomspace(step_s, half_s - end_s + step_s, _DISTANT_DELAYS)
        self.responses = steering(freq_hz, np.r_[self.delays_s, distant, -distant])
        vectors, sizes, _ = np.linalg.svd(self.responses[:, : 2 * count + 1], full_matrices=False)
        self.basis = vectors[:, sizes > 1e-7 * sizes[0]]
        self.reduced = self.basis.conj().T @ self.responses


class DelaySpectrum:
    """Of values (F, M) whose direct paths have no delay, scaled to a mean power of 1.

    Attributes
    ----------
    powers : ndarray, shape (n + d,)
    noise : float
    """

    def __init__(self, axis: DelayAxis, values: Complexes) -> None:
        self._axis, paths = axis, axis.reduced
        scaled = axis.basis.conj().T @ (values / np.sqrt(squared(values).mean()))
        seen = scaled @ scaled.conj().T / scaled.shape[1]
        self.powers = _forms(paths, seen @ paths) / len(values) ** 2 / STEPS_A_CELL
        self.noise = 1e-3
        for _ in range(_ITERATIONS):  # the fixed point is where the likelihood has no slope
            whitened = (inverse := self._inverse()) @ paths
            ratios = _forms(whitened, seen @ whitened) / _forms(paths, whitened)
            change = np.vdot(inverse, seen @ inverse).real / inverse.trace().real
            self.powers = self._smoothed(self.powers * np.maximum(ratios, 0), _SMOOTHING)
            self.noise = max(self.noise * change, _LEAST_NOISE * len(values))

    def levels(self) -> Reals:
        """The power (n,) at each of the even delays, smoothed, and with the noise."""
        smooth = self._smoothed(self.powers, _SHOWN_SMOOTHING)[: len(self._axis.delays_s)]
        return smooth + self.noise / (STEPS_A_CELL * len(self._axis.basis))

    def filtered(self, gate: Mask, values: Complexes) -> tuple[Complexes, Reals]:
        """The part (F, M) with its delays in the gate, and the relative variance (F,) of it.

        Reflections are taken to go on into the gate's later half, as dense as at its end.
        """
        axis, inside = self._axis, np.flatnonzero(gate)
        powers, at_end = self.powers[inside], self.powers[inside[-1] : inside[-1] + STEPS_A_CELL]
        direct = powers**2 / (powers + at_end.min() * (axis.delays_s[inside] > 0) + 1e-300)
        shared = (axis.responses[:, inside] * direct) @ axis.reduced[:, inside].conj().T
        wiener = shared @ self._inverse()
        variances = direct.sum() - np.vecdot(shared, wiener).real
        return wiener @ (axis.basis.conj().T @ values), np.maximum(variances, 0)

    def _smoothed(self, powers: Reals, cells: float) -> Reals:
        even, distant = np.split(powers, [len(self._axis.delays_s)])
        smooth = scipy.ndimage.gaussian_filter1d(even, cells * STEPS_A_CELL, mode="nearest")
        return np.r_[smooth, distant]

    def _inverse(self) -> Complexes:
        paths = self._axis.reduced
        return np.linalg.inv(
            (paths * self.powers) @ paths.conj().T + self.noise * np.eye(len(paths))
        )


def _forms(first: Complexes, second: Complexes) -> Reals:
    return np.vecdot(first.T, second.T).real
