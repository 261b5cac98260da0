"""Wording shared by reprs, messages and titles."""

import numpy as np
from numpy.typing import ArrayLike


def band(freq_hz: ArrayLike) -> str:
    """Such as ``8 GHz``, or ``300 to 900 MHz (201 frequencies)``."""
    freq = np.atleast_1d(np.asarray(freq_hz, dtype=float))
    units = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"))
    scale, unit = next((pair for pair in units if freq.max() >= pair[0]), (1.0, "Hz"))
    if freq.size == 1:
        return f"{freq[0] / scale:.6g} {unit}"
    return f"{freq.min() / scale:.6g} to {freq.max() / scale:.6g} {unit} ({freq.size} frequencies)"


def numbers(values: ArrayLike) -> str:
    """Such as ``(0.1, 0, 2)``."""
    return "(" + ", ".join(f"{value:.6g}" for value in np.ravel(values)) + ")"


def csv_cell(cell: str) -> str:
    """On one line, and not a formula to a spreadsheet."""
    cell = "".join(letter if letter.isprintable() else " " for letter in cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def upwards(size: float) -> str:
    """An uncertainty to two decimals, never rounded down to nothing."""
    return f"{np.ceil(100 * size - 1e-9) / 100 if size < 0.01 else size:.2f}"
