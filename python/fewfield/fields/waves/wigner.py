"""Series in L(theta) exp(-j m phi), where L = sqrt(n + 1/2) d^n_{m,s} is a Wigner function.

Terms have the shape (2, 2 M + 1, N + 1): the spins +s and -s, then m from -M, then n from 0.
"""

import numpy as np
import scipy

from fewfield import _core
from fewfield._support import progress
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.threads import thread_count

MAX_DEGREE = _core.MAX_DEGREE
_RINGS_AT_ONCE, _ENTRIES_AT_ONCE = 512, 4_000_000


def orders(terms: Complexes) -> np.ndarray:
    """The m of each row."""
    return np.arange(terms.shape[-2]) - terms.shape[-2] // 2


def from_grid(values: Complexes, max_n: int, max_m: int) -> Complexes:
    """The terms of spin 1, from values (2, phi, theta) at equal steps from 0, with both poles."""
    spectrum = scipy.fft.ifft(values, axis=1, workers=thread_count())
    rings = _weighted(spectrum.take(np.arange(-max_m, max_m + 1), axis=1))
    return _core.wigner_analysis(rings, _north(values.shape[2]), 1, max_n + 1, thread_count())


def on_grid(terms: Complexes, spin: int, n_phi: int, n_theta: int) -> Complexes:
    """The values (2, phi, theta) on such a grid, which has more than 2 M steps of phi."""
    spectrum = np.zeros((2, n_phi, n_theta), complex)
    spectrum[:, orders(terms)] = _rings(terms, _north(n_theta), spin, n_theta)
    return scipy.fft.fft(spectrum, axis=1, overwrite_x=True, workers=thread_count())


def at(terms: Complexes, spin: int, theta_deg: Reals, phi_deg: Reals) -> Complexes:
    """The values (2, P) at any angles."""
    signed = (theta_deg + 180) % 360 - 180
    theta, m = np.abs(signed), orders(terms)
    north, ring = np.unique(np.minimum(theta, 180 - theta).round(11), return_inverse=True)
    phi, spoke = np.unique((phi_deg + 180 * (signed < 0)).round(11) % 360, return_inverse=True)
    is_grid = len(north) * len(phi) <= 4 * len(theta) and len(phi) * len(m) < 4 * _ENTRIES_AT_ONCE
    turns = np.exp(-1j * np.outer(np.radians(phi), m)) if is_grid else None
    values = np.empty((2, len(theta)), complex)
    for first in progress.track("Spherical waves", range(0, len(north), _RINGS_AT_ONCE)):
        angles = np.radians(north[first : first + _RINGS_AT_ONCE])
        rings = _rings(terms, angles, spin, 2 * len(angles))
        rows = np.flatnonzero((ring >= first) & (ring < first + len(angles)))
        column = np.where(theta[rows] > 90, first - 1 - ring[rows], ring[rows] - first)
        if turns is not None:
            values[:, rows] = (turns @ rings)[:, spoke[rows], column]
            continue
        for part in np.array_split(
            np.arange(len(rows)), len(rows) * len(m) // _ENTRIES_AT_ONCE + 1
        ):
            own = np.exp(-1j * np.outer(m, np.radians(phi[spoke[rows[part]]])))
            values[:, rows[part]] = np.einsum("smp,mp->sp", rings[..., column[part]], own)
    return values * np.where(signed < 0, (-1) ** spin, 1)


def functions(theta: float, spin: int, max_n: int, max_m: int) -> Complexes:
    """L itself, in the shape of terms, at an angle up to pi / 2."""
    unit = np.ones((2, 2 * max_m + 1, 1), complex)
    every = _core.wigner_analysis(unit, np.array([theta]), spin, max(max_n, max_m) + 1, 1)
    return every[..., : max_n + 1]


def _north(n_theta: int) -> Reals:
    return np.linspace(0, np.pi, n_theta)[: (n_theta + 1) // 2]


def _rings(terms: Complexes, north: Reals, spin: int, count: int) -> Complexes:
    return _core.wigner_synthesis(np.ascontiguousarray(terms), north, spin, count, thread_count())


def _weighted(rings: Complexes) -> Complexes:
    """Rings changed in place, so that a plain sum with L is the exact integral with sin(theta).

    Round a whole meridian a row is even in theta if m is odd, and odd otherwise, so two share one
    FFT. It is interpolated half a step on, for Clenshaw-Curtis quadrature on twice the points, and
    the transpose of that interpolation brings the weighted values back.
    """
    half, first = rings.shape[2] - 1, 1 - rings.shape[1] // 2 % 2
    even, odd = rings[:, first::2], rings[:, 1 - first :: 2, 1:-1]
    circle = np.zeros((2, rings.shape[1] // 2 + 1, 2 * half), complex)
    ahead, behind, n_even, n_odd = (
        circle[..., 1:half],
        circle[..., :half:-1],
        len(even[0]),
        len(odd[0]),
    )
    circle[:, :n_even, : half + 1], behind[:, :n_even] = even, even[..., 1:-1]
    ahead[:, :n_odd] += odd
    behind[:, :n_odd] -= odd

    moments = np.zeros(2 * half + 1)
    moments[::2] = 2 / (1 - np.arange(0.0, 2 * half + 1, 2) ** 2)
    weights, shift = np.fft.irfft(moments), np.exp(1j * np.pi * np.fft.fftfreq(2 * half))
    shift[half] = 0
    between = scipy.fft.fft(circle, workers=thread_count())
    for transform, factor in (
        (scipy.fft.ifft, shift),
        (scipy.fft.fft, weights[1::2]),
        (scipy.fft.ifft, shift.conj()),
    ):
        between *= factor
        between = transform(between, overwrite_x=True, workers=thread_count())
    circle *= weights[::2]
    circle += between

    rings[..., ::half] = 0
    even[..., ::half] = circle[:, :n_even, ::half]
    np.add(ahead[:, :n_even], behind[:, :n_even], out=even[..., 1:-1])
    np.subtract(ahead[:, :n_odd], behind[:, :n_odd], out=odd)
    return rings
