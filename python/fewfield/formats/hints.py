"""What the caller knows and the file does not say."""

import difflib
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Reals
from fewfield._support.errors import InputError, keyword
from fewfield.formats.tables import units

Check: TypeAlias = Callable[[str, Any], Any]
"""Takes the name and the value of a hint, and gives the clean value."""

_AXES = dict(zip("xyz", np.eye(3), strict=True))
_KINDS: dict[str, units.Kind] = {"m": "length", "hz": "frequency", "deg": "angle"}


@dataclass(frozen=True)
class Hints:
    """The hints of `read`, checked. Those not given are None."""

    freq_hz: float | None = None
    z_m: float | None = None
    polarization: Reals | None = None
    """Unit vectors, (K, 3)."""
    length_unit: str | None = None
    angle_unit: str | None = None

    own: Mapping[str, Any] = field(default_factory=dict)
    """Those given that only this format has. One may take the name of a common hint."""

    @classmethod
    def checked(cls, given: Mapping[str, Any], own: Mapping[str, Check] | None = None) -> "Hints":
        """Check each hint's name and value."""
        own = own or {}
        known = {**COMMON, **own}
        require_known("hint", given, known)
        values = {
            k: known[k](k, _with_units(k, value)) for k, value in given.items() if value is not None
        }
        special = {name: values.pop(name) for name in own if name in values}
        return cls(**values, own=special)


def require_known(what: str, given: Collection[str], known: Collection[str]) -> None:
    """Refuse a keyword that is not known, and suggest the one that was meant."""
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name.lower(), list(known), n=1, cutoff=0.5)
            advice = f"did you mean {close[0]}=? " if close else ""
            choices = ", ".join(f"{key}=" for key in (*known, "format"))
            raise InputError(f"unknown {what} {name}=; {advice}the {what}s are {choices}")


def one_of(choices: Collection[str]) -> Check:
    """The check of a hint that is one of a few words."""
    return lambda name, value: checks.choice(name, value, choices)


def column_titles(name: str, value: Any) -> list[str]:
    """The check of a hint that names columns."""
    titles = re.findall(r"[^\s,;]+", value) if isinstance(value, str) else value
    if not (isinstance(titles, list | tuple) and all(isinstance(t, str) for t in titles)):
        raise InputError(f"{name} must be a string or a list of strings, such as 'x_mm y_mm re im'")
    return [title.lower() for title in titles]


def _with_units(name: str, value: Any) -> Any:
    """Numbers for text such as ``80mm``, if the hint is a quantity."""
    kind, cells = _KINDS.get(name.rpartition("_")[2]), value if isinstance(value, list) else [value]
    if kind is None or not any(isinstance(cell, str) for cell in cells):
        return value
    numbers = units.quantities(keyword(f"{name}="), ",".join(map(str, cells)), kind)
    return numbers[0] if len(numbers) == 1 else numbers


def _polarization(name: str, value: Any) -> Reals:
    words = [value] if isinstance(value, str) else value
    if isinstance(words, list | tuple) and words and all(isinstance(w, str) for w in words):
        return np.array([_AXES[checks.choice(name, word.lower(), _AXES)] for word in words])
    return np.array([checks.direction(name, row) for row in checks.vectors(name, value)])


def _unit(kind: units.Kind) -> Callable[[str, Any], str]:
    def check(name: str, value: Any) -> str:
        return units.symbol(kind, str(value)) or checks.choice(name, value, units.symbols(kind))

    return check


COMMON: dict[str, Check] = {
    "freq_hz": checks.positive,
    "z_m": checks.number,
    "polarization": _polarization,
    "length_unit": _unit("length"),
    "angle_unit": _unit("angle"),
}
