"""Cells that hold a word where a number would be. Each function gives a number, or None."""

import re
from contextlib import suppress
from datetime import UTC, datetime

import numpy as np

EMPTY = np.inf
"""Stands for an empty cell of a reading; NaN stands for one that says it has no value."""
POLARISATIONS = "x", "y", "z", "h", "v", "theta", "phi", "az", "el"
FIRST_POLARISATION = 1e6
"""The number of the first of them, far from any angle."""

_NO_VALUE = re.compile(r"[+-]?nan|n/?a|#n/[av]|null|none|-{1,3}", re.IGNORECASE)
_SPELLINGS = {"horizontal": "h", "vertical": "v", "azimuth": "az", "elevation": "el"}


def reading(cell: str) -> float | None:
    """One that was not taken."""
    return (np.nan if _NO_VALUE.fullmatch(cell) else None) if cell else EMPTY


def polarisation(cell: str) -> float | None:
    """Such as ``H`` or ``Etheta``."""
    word = _SPELLINGS.get(cell.lower(), cell.lower())
    word = word if word in POLARISATIONS else word.removeprefix("e").lstrip("_")
    return FIRST_POLARISATION + POLARISATIONS.index(word) if word in POLARISATIONS else None


def time(cell: str) -> float:
    """Seconds, from an ISO date or a time of day; NaN for anything else, which does no harm."""
    for text in cell, f"2000-01-01 {cell:0>8}":
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return np.nan
