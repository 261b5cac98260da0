"""A data sheet as lines of text, and as a picture."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fewfield._support import text
from fewfield.measurement.budget.data_sheet import Row

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 11


class _Heading(NamedTuple):
    label: str
    short: str
    unit: str
    spread: str


_COLUMNS = {
    "peak_level_dbv": _Heading("peak level", "peak", "dBV", "peak_level_db"),
    "peak_theta_deg": _Heading("theta of the peak", "theta", "deg", "pointing_deg"),
    "directivity_dbi": _Heading("directivity", "directivity", "dBi", "directivity_db"),
    "beamwidth_e_deg": _Heading("E-plane beamwidth", "E width", "deg", "beamwidth_e_deg"),
    "beamwidth_h_deg": _Heading("H-plane beamwidth", "H width", "deg", "beamwidth_h_deg"),
    "sidelobe_level_db": _Heading("sidelobe level", "sidelobe", "dB", "sidelobe_level_db"),
    "cross_polar_level_db": _Heading(
        "cross-polar level", "cross-polar", "dB", "cross_polar_level_db"
    ),
    "gain_dbi": _Heading("gain", "gain", "dBi", "gain_db"),
    "realized_gain_dbi": _Heading("realised gain", "realised", "dBi", "gain_db"),
    "efficiency_db": _Heading("efficiency", "efficiency", "dB", "efficiency_db"),
    "eirp_dbm": _Heading("EIRP", "EIRP", "dBm", "eirp_db"),
    "trp_dbm": _Heading("TRP", "TRP", "dBm", "trp_db"),
}


def band(spread: float | None) -> str:
    """Two standard deviations, to put after a value."""
    return "" if spread is None else f" +- {text.upwards(2 * spread)}"


def _note(row: Row, name: str) -> str:
    name = "directivity_dbi" if name in ("efficiency_db", "trp_dbm") else name
    notes = (note for note in row["notes"].split(" | ") if note.startswith(name))
    return next(notes, "").removeprefix(f"{name}: ")


def one_frequency(row: Row) -> Iterator[tuple[str, str]]:
    """A label and a value for each figure."""
    place = (
        f"theta {row['peak_theta_deg']:.2f} deg, phi {round(row['peak_phi_deg'], 2) % 360:.2f} deg"
    )
    yield "peak direction", place + band(row["uncertainty_pointing_deg"])
    for name, (label, _, unit, spread) in _COLUMNS.items():
        note = _note(row, name)
        if name not in row or name == "peak_theta_deg":
            continue
        if row[name] is None:
            yield label, note if note == "not measured" else "none"
            continue
        remark = " (r E, for readings in V/m)" * (name == "peak_level_dbv")
        remark += " (reaches outside the valid region)" * ("valid region" in note)
        remark += f" ({note.partition(';')[0]})" * ("circular" in note)
        yield label, f"{row[name]:.2f} {unit}{band(row[f'uncertainty_{spread}'])}{remark}"


def table(rows: Sequence[Row]) -> list[list[str]]:
    """The cells of a heading and of each row, without the figures that no row has."""
    names = [name for name in _COLUMNS if any(row.get(name) is not None for row in rows)]
    cells = [
        ["frequency", "far error dB", *(f"{_COLUMNS[n].short} {_COLUMNS[n].unit}" for n in names)]
    ]
    for row in rows:
        cells.append([text.band(row["freq_hz"]), f"{row['far_error_db']:.1f}"])
        for name in names:
            spread = band(row[f"uncertainty_{_COLUMNS[name].spread}"]).replace(" ", "")
            mark = "*" * ("valid region" in _note(row, name))
            cells[-1].append("none" if row[name] is None else f"{row[name]:.2f}{spread}{mark}")
    place = names.index("peak_theta_deg") + 3
    for line, phi in zip(
        cells, ["phi deg", *(f"{round(row['peak_phi_deg']) % 360}" for row in rows)], strict=True
    ):
        line.insert(place, phi)
    return cells


def short_table(rows: Sequence[Row]) -> Iterator[str]:
    """Lines for a few rows, spread evenly over the band."""
    shown = np.unique(np.linspace(0, len(rows) - 1, _MOST_ROWS).round().astype(int))
    cells = table([rows[each] for each in shown])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for line in cells:
        yield "  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True))
    if any("*" in cell for line in cells for cell in line):
        yield "* reaches outside the valid region"
    if len(shown) < len(rows):
        yield f"{len(shown)} of {len(rows)} frequencies; the data sheet's file has them all"


def picture(rows: Sequence[Row]) -> "Figure":
    """Each figure over frequency, with its band."""
    from fewfield.plots.figures import COLORS, new_figure

    names = [name for name in _COLUMNS if any(row.get(name) is not None for row in rows)]
    rows, lines = sorted(rows, key=lambda row: row["freq_hz"]), len(names) // 3 + 1
    figure, freq_ghz = new_figure(12, 2.7 * lines), [row["freq_hz"] / 1e9 for row in rows]
    for place, name in enumerate(["far_error_db", *names], 1):
        column = _COLUMNS.get(name, _Heading("far-field error", "", "dB", ""))
        values, spreads = (
            np.array([row.get(key) for row in rows], dtype=float)
            for key in (name, f"uncertainty_{column.spread}")
        )
        ax = figure.add_subplot(lines, 3, place)
        ax.plot(freq_ghz, values, color=COLORS[0], marker="." if len(rows) < 40 else "")
        ax.fill_between(
            freq_ghz,
            values - 2 * spreads,
            values + 2 * spreads,
            color=COLORS[0],
            alpha=0.25,
            linewidth=0,
        )
        ax.set(xlabel="frequency (GHz)", ylabel=f"{column.label} ({column.unit})")
        ax.grid(visible=True, alpha=0.3)
    return figure
