"""The figures of a fit as a table, with one row for each frequency."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fewfield._support import checks, files, text
from fewfield._support.arrays import Reals
from fewfield._support.constants import IMPEDANCE
from fewfield.measurement.budget.gain import GainStandard, mismatch_db
from fewfield.measurement.budget.statement import Budget

Row = dict[str, Any]
_ABSOLUTE = {"peak": 0.0, "rms": 10 * np.log10(2)}
# From a level in dBV, of r E as a peak value, to the EIRP in dBm.
_EIRP_DBM = 10 * np.log10(4 * np.pi / (2 * IMPEDANCE) * 1000)


def sheet(
    budgets: Sequence[Budget],
    error_db: Reals,
    noise_db: Reals,
    standard: GainStandard | None = None,
    s11: Any = None,
    absolute: str | None = None,
) -> list[Row]:
    """`Fit.data_sheet` has the arguments."""
    rows: list[Row] = [
        {"freq_hz": budget.freq_hz, "far_error_db": budget.far_error_db}
        | {"error_db": float(error), "noise_db": float(noise)}
        | {name: figure.value for name, figure in budget.figures.items()}
        | {name: spread or None for name, spread in budget._uncertainties().items()}
        for budget, error, noise in zip(budgets, error_db, noise_db, strict=True)
    ]
    freq_hz = np.array([budget.freq_hz for budget in budgets])
    if standard is not None:
        checks.instance("standard", standard, GainStandard)
        for row, *given in zip(
            rows, *standard._rows(freq_hz), mismatch_db(s11, freq_hz), strict=True
        ):
            row |= _gain(row, *map(float, given))
    if absolute is not None:
        for row in rows:
            row |= _power(row, _ABSOLUTE[checks.choice("absolute", absolute, _ABSOLUTE)])
    for row, budget in zip(rows, budgets, strict=True):
        notes = (f"{name}: {figure.note}" for name, figure in budget.figures.items() if figure.note)
        row |= {"counted": " ".join(budget.shares), "notes": " | ".join(notes)}
    return rows


def _gain(row: Row, offset_db: float, spread_db: float, mismatch_db: float) -> Row:
    realized = row["peak_level_dbv"] + offset_db
    spread = float(np.hypot(row["uncertainty_peak_level_db"], spread_db))
    efficiency, its_spread = _less_directivity(row, realized - mismatch_db, spread)
    return {
        "gain_dbi": realized - mismatch_db,
        "realized_gain_dbi": realized,
        "efficiency_db": efficiency,
        "uncertainty_gain_db": spread,
        "uncertainty_efficiency_db": its_spread,
    }


def _power(row: Row, offset_db: float) -> Row:
    eirp, spread = (
        float(row["peak_level_dbv"] + offset_db + _EIRP_DBM),
        row["uncertainty_peak_level_db"],
    )
    trp, its_spread = _less_directivity(row, eirp, spread)
    return {
        "eirp_dbm": eirp,
        "trp_dbm": trp,
        "uncertainty_eirp_db": spread,
        "uncertainty_trp_db": its_spread,
    }


def _less_directivity(
    row: Row, level_db: float, spread_db: float
) -> tuple[float | None, float | None]:
    """The two share the error of the peak, so taking them as independent is cautious."""
    if row["directivity_dbi"] is None:
        return None, None
    return level_db - row["directivity_dbi"], float(
        np.hypot(spread_db, row["uncertainty_directivity_db"])
    )


def write_table(names: Iterable[str], rows: Iterable[Iterable[Any]], path: Path) -> None:
    """With a byte-order mark, without which Excel misreads names that are not ASCII."""
    with (
        files.atomic(path) as scratch,
        scratch.open("w", newline="", encoding="utf-8-sig") as stream,
    ):
        table = csv.writer(stream, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        table.writerow(names)
        for row in rows:
            table.writerow(text.csv_cell(c) if isinstance(c, str) else c for c in row)


def rounded(row: Row) -> Row:
    """To the digits that a table needs."""
    return {
        name: round(value, 4) + 0.0 if isinstance(value, float) and name != "freq_hz" else value
        for name, value in row.items()
    }
