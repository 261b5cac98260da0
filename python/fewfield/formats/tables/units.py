"""The units that files use, and their conversion to hertz, metres, degrees, volts and watts."""

import math
import re
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import InputError

Kind: TypeAlias = Literal["frequency", "length", "angle", "field", "power", "time", "ratio"]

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
    "time": {"s": (1, 1), "ms": (1, 1000), "ns": (1, 1e9), "min": (60, 1), "h": (3600, 1)},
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
    "s": ("sec", "seconds"),
    "v_per_m": ("v_m",),
    "mv_per_m": ("mv_m",),
}
_QUANTITY, _MOST_IN_A_RANGE = re.compile(r"\s*(.*?[\d.])\s*([^\W\d]*)\s*"), 100_000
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


def quantities(name: str, text: str, kind: Kind) -> list[float]:
    """Numbers between commas, or ``first:last:count``. One with no unit takes the last unit."""
    is_range = text.count(":") == 2
    cells = [_QUANTITY.fullmatch(cell) for cell in text.split(":" if is_range else ",")]
    try:
        pairs = [(float(cell[1]), cell[2]) for cell in cells]  # type: ignore[index]
    except (TypeError, ValueError):
        raise InputError(f"{name} takes numbers between commas, not {text!r}") from None
    last = pairs[-1][1] or pairs[1][1] if is_range else pairs[-1][1]
    values = [float(f"{value * size(name, unit or last, kind):.15g}") for value, unit in pairs]
    if not is_range:
        return values
    if not (count := pairs[2][0]).is_integer() or not 2 <= count <= _MOST_IN_A_RANGE:
        raise InputError(f"{name} takes first:last:count, as in 8:12:201GHz, not {text!r}")
    return [float(f"{value:.15g}") for value in np.linspace(values[0], values[1], int(count))]


def size(name: str, unit: str, kind: Kind) -> float:
    """A unit as the user wrote it, in the library's."""
    if not unit:
        return 1.0
    if known := symbol(kind, unit):
        return float(convert(np.ones(1), kind, known)[0])
    raise InputError(f"{name}: {unit!r} is none of the units {symbols(kind)}")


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
