"""The delay that all responses of a network share, in the scaled units of `vector_fitting`."""

import numpy as np
import scipy

from fewfield._support.arrays import Complexes
from fewfield.surrogates.networks.vector_fitting import (
    Fractions,
    basis,
    solve_real,
    stacked,
    vector_fit,
)

# Of the strongest echo's power: well above the window's side lobes.
_ECHO = 1e-2
_MOST_STEPS = 6


def first_arrival(s: Complexes, values: Complexes) -> list[float]:
    """When the first echo in `values` (F, R) sets in and peaks; nothing if it is there at once.

    The delay lies between the two: at the peak for a flat response, earlier for one that rings.
    """
    rising = np.argsort(s.imag)
    omega, n_freq = s.imag[rising], len(s)
    even, step = np.linspace(omega[0], omega[-1], n_freq, retstep=True)
    windowed = (
        scipy.interpolate.make_interp_spline(omega, values[rising], k=1)(even)
        * np.hanning(n_freq)[:, None]
    )
    n_times = 16 * n_freq
    power = np.zeros(n_times)
    for response in windowed.T:
        power += np.abs(np.fft.ifft(response, n_times)) ** 2
    # The second half of the period holds negative times, or delays that the samples alias.
    early = power[: n_times // 2]
    loud = early > _ECHO * power.max()
    peaks = np.flatnonzero(loud & (early >= power[1 : n_times // 2 + 1]))
    if loud[0] or not len(peaks):
        return []
    return [float(2 * np.pi * time / (n_times * step)) for time in (loud.argmax(), peaks[0])]


def fit_with_delay(s: Complexes, values: Complexes, order: int, delay: float) -> Fractions:
    """A vector fit whose delay, from this first guess, is fitted along with its poles."""
    best = vector_fit(s, values, order, delay)
    for _ in range(_MOST_STEPS):
        delay = max(best.delay + _delay_step(s, values, best), 0.0)
        trial = vector_fit(s, values, order, delay, best.poles)
        if trial.error(s, values) > 0.9 * best.error(s, values):
            break
        best = trial
    return best


def _delay_step(s: Complexes, values: Complexes, fit: Fractions) -> float:
    """The Gauss-Newton step, given that poles and residues will follow."""
    advance = np.exp(s * fit.delay)[:, None]
    model = fit(s) * advance
    fractions = basis(s, fit.poles)
    # A change of the denominator by a combination of the fractions stands for a move of the poles.
    freedom = np.column_stack([-s, fractions[:, 1:]])
    span = np.linalg.qr(stacked(fractions))[0]
    blocks = []
    for response, residual in zip(model.T, (values * advance - model).T, strict=True):
        block = stacked(np.column_stack([freedom * response[:, None], residual]))
        blocks.append(np.linalg.qr(block - span @ (span.T @ block), mode="r"))
    system = np.concatenate(blocks).astype(complex)
    step = solve_real(system[:, :-1], system[:, -1:])[0, 0]
    # The linearisation holds for about a radian over the band.
    return float(np.clip(step, -2 / np.ptp(s.imag), 2 / np.ptp(s.imag)))
