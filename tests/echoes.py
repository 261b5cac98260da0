"""Sweeps of the horn in closed form over a band of 40 %, with an echo at -20 dB."""

from functools import cache

import numpy as np

import fewfield as ff
import hertzian
import horn
from hertzian import C, random_complex

POINTS = horn.raster(11, 0.8)


@cache
def sweep(count, offset=(0, 0, 0)):
    """Its frequencies, and E_y (F, N) from the horn at an offset."""
    freq = np.linspace(0.8, 1.2, count) * C
    parts = [
        [hertzian.near_field(f, horn.PLACES + offset, moments, kind, POINTS)[:, 1] for f in freq]
        for kind, moments in horn.MOMENTS.items()
    ]
    return freq, np.sum(parts, axis=0)


def scans(kind, count=41, noise_db=-70):
    """The true scan and the measured one, both through a cable."""
    freq, direct = sweep(count)
    k = 2 * np.pi * freq[:, None] / C
    if kind == "flexing cable":
        direct = direct * np.exp(-1j * k * (POINTS[:, 0] + 0.2 * POINTS[:, 1] ** 2))
    echo = {
        "wall": lambda: sweep(count, (9, 0, -12))[1],
        "probe": lambda: direct * np.exp(-2j * k * (1.5 + np.linalg.norm(POINTS, axis=1))),
        "leakage": lambda: np.exp(10j * k) + 0 * direct,
    }.get(kind, lambda: direct * np.exp(-12j * k))()
    peak, cable = np.abs(direct).max(), np.exp(-37.3j * k)
    echo = echo * 0.1 * peak / np.abs(echo).max() * (kind != "none")
    noise = random_complex(np.random.default_rng(0), *echo.shape) * 10 ** (noise_db / 20) / 2**0.5
    values = direct * cable, (direct + echo) * cable + peak * noise
    return [ff.NearField(freq, POINTS, (0, 1, 0), each) for each in values]


def gains_db(truth, measured, gated):
    """At each frequency."""
    rows = zip(truth.values, measured.values, gated.values, strict=True)
    return np.array([ff.enl_db(a, b) - ff.enl_db(a, c) for a, b, c in rows])
