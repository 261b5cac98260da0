"""The pattern of an open-ended rectangular waveguide (Yaghjian's approximation)."""

import numpy as np

from fewfield._support import text
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield._support.errors import InputError

INCH_M = 0.0254
# The inner sides in inches.
STANDARD_SIZES = {
    "WR975": (9.75, 4.875),
    "WR770": (7.7, 3.85),
    "WR650": (6.5, 3.25),
    "WR510": (5.1, 2.55),
    "WR430": (4.3, 2.15),
    "WR340": (3.4, 1.7),
    "WR284": (2.84, 1.34),
    "WR229": (2.29, 1.145),
    "WR187": (1.872, 0.872),
    "WR159": (1.59, 0.795),
    "WR137": (1.372, 0.622),
    "WR112": (1.122, 0.497),
    "WR90": (0.9, 0.4),
    "WR75": (0.75, 0.375),
    "WR62": (0.622, 0.311),
    "WR51": (0.51, 0.255),
    "WR42": (0.42, 0.17),
    "WR34": (0.34, 0.17),
    "WR28": (0.28, 0.14),
    "WR22": (0.224, 0.112),
    "WR19": (0.188, 0.094),
    "WR15": (0.148, 0.074),
    "WR12": (0.122, 0.061),
    "WR10": (0.1, 0.05),
}
# Of the broad side, in wavelengths: a little past where the next mode propagates.
_WIDEST = 1.1


def waveguide_pattern(size_m: Reals, freq_hz: float, theta: Reals, phi: Reals) -> Complexes:
    """The theta and phi components (2, N) at angles in radians, with the aperture's E along x."""
    a, b = size_m * freq_hz / SPEED_OF_LIGHT
    if not 0.5 < a <= _WIDEST:
        cutoff = SPEED_OF_LIGHT / (2 * size_m[0])
        raise InputError(
            f"a waveguide {size_m[0]:.4g} m wide is a probe from {text.band(cutoff)} to "
            f"{text.band(2 * _WIDEST * cutoff)}, not at {text.band(freq_hz)}; check its size, "
            "in metres"
        )
    beta = np.sqrt(1 - (0.5 / a) ** 2)

    def planes(angle: Reals, fringe: float) -> Reals:
        cos, u = np.cos(angle), a * np.sin(angle)
        taper = np.pi / 4 * (np.sinc(u + 0.5) + np.sinc(u - 0.5))
        e_plane = (1 + fringe / (1 + beta)) * (1 + beta * cos) * np.sinc(b * np.sin(angle))
        return np.array([e_plane, (cos + beta) * taper + fringe * np.cos(np.pi * u)])

    # The currents on the rim are as strong as it takes to radiate all the power of the mode.
    cosines, shares = np.polynomial.legendre.leggauss(32)
    bare = planes(np.arccos(cosines), 0)
    rim = planes(np.arccos(cosines), 1) - bare
    square, mixed, constant = (np.sum(shares * part) for part in (rim**2, rim * bare, bare**2))
    lacking = max(np.pi * beta / (2 * a * b) - constant, 0)
    e_plane, h_plane = planes(theta, (np.sqrt(mixed**2 + square * lacking) - mixed) / square)
    return np.array([e_plane * np.cos(phi), -h_plane * np.sin(phi)], dtype=complex)
