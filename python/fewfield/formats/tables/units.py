"""The units that files use, and their conversion to hertz, metres, degrees, volts and watts."""

import math
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support.arrays import Complexes, Reals

Kind: TypeAlias = Literal["frequency", "length", "angle", "field", "power", "ratio"]

ZERO_DB = -9999.0
"""Stands for an amplitude of zero, to which it converts exactly."""

# Multiplier and divisor: 9 / 1000 is the number that 0.009 spells, and 9 * 0.001 is not.
_UNITS: dict[Kind, dict[str, tuple[float, float]]] = {
    "frequency": {
        "hz": (1, 1),
        "khz": (1e3, 1),
        "mhz": (1e6, 1),
        "ghz": (1e9, 1),
        "thz": (1e12, 1),
    },
    "length": {
        "m": (1, 1),
        "cm": (1, 100),
        "mm": (1, 1000),
        "um": (1, 1e6),
        "in": (254, 10_000),
        "ft": (3048, 10_000),
    },
    "angle": {"deg": (1, 1), "rad": (180, math.pi)},
    "field": {"v": (1, 1), "mv": (1, 1000), "v_per_m": (1, 1), "mv_per_m": (1, 1000)},
    "power": {"w": (1, 1), "mw": (1, 1000)},
    "ratio": {},
}
_SPELLINGS = {
    "m": ("meter", "meters", "metre", "metres"),
    "cm": ("centimeters", "centimetres"),
    "mm": ("millimeters", "millimetres"),
    "um": ("\N{MICRO SIGN}m", "\N{GREEK SMALL LETTER MU}m"),
    "in": ("inch", "inches"),
    "ft": ("foot", "feet"),
    "deg": ("degree", "degrees", "\N{DEGREE SIGN}"),
    "rad": ("radian", "radians"),
    "v_per_m": ("v_m",),
    "mv_per_m": ("mv_m",),
}
_SYMBOLS = {spelling: symbol for symbol, group in _SPELLINGS.items() for spelling in group}


def symbols(kind: Kind) -> list[str]:
    """The units of a kind, for messages and checks."""
    return list(_UNITS[kind])


def symbol(kind: Kind, unit: str) -> str | None:
    """The usual symbol of a unit in any case or spelling, or None if it is not of this kind."""
    unit = unit.strip().lower()
    unit = _SYMBOLS.get(unit, unit)
    return unit if unit in _UNITS[kind] else None


def convert(values: ArrayLike, kind: Kind, unit: str) -> Reals:
    """Values in the library's unit. `unit` is a result of `symbol`."""
    given = np.asarray(values, dtype=float)
    multiplier, divisor = _UNITS[kind][unit]
    if multiplier == divisor:
        return given
    result = given * multiplier / divisor
    if kind != "frequency":
        return result
    # Frequencies are compared for equality, so 1.1 GHz must be 1.1e9 to the last bit.
    distinct, inverse = np.unique(result, return_inverse=True)
    return np.array([float(f"{value:.15g}") for value in distinct])[inverse]


def from_parts(real: Reals, imaginary: Reals) -> Complexes:
    """Complex values with exactly these parts, signs of zero included."""
    values = real.astype(np.complex128)
    values.imag = imaginary
    return values


def from_db(level_db: Reals, phase_deg: Reals) -> Complexes:
    """Complex values from 20 log10 of the amplitude, and the phase."""
    amplitude, phase = 10 ** (level_db / 20), np.radians(phase_deg)
    return from_parts(amplitude * np.cos(phase), amplitude * np.sin(phase))


def to_db(values: Complexes) -> tuple[Reals, Reals]:
    """The inverse of `from_db`."""
    with np.errstate(divide="ignore"):
        return np.maximum(20 * np.log10(np.abs(values)), ZERO_DB), np.angle(values, deg=True)
