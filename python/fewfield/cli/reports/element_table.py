"""The table that lists an array's elements, and that of their excitations."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fewfield._support import files, text
from fewfield._support.arrays import Complexes, Reals
from fewfield.fields.error_measures import to_db
from fewfield.formats.tables import units
from fewfield.formats.tables.text_file import TextFile
from fewfield.measurement import Diagnosis

_POLARIZATION, _PARTS = ("pol_x", "pol_y", "pol_z"), ("nominal_re", "nominal_im")
_POLAR = ("amplitude", "amplitude_db", "phase_deg")


class ElementTable(NamedTuple):
    """What a table says of each element."""

    names: list[str]
    positions_m: Reals
    orientations: Reals | None
    nominal: Complexes | None


def read_elements(path: Path) -> ElementTable:
    """A heading, and then a row for each element."""
    source = TextFile(path)
    lines = [(at, line) for at, line in source.lines() if line.strip(" \t,;")[:1] not in ("", "#")]
    if len(lines) < 2:
        raise source.error("the table needs a heading such as x_m,y_m,z_m, and rows")
    delimiter = max(",;\t", key=lines[0][1].count)
    heading, *rows = (
        [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter))]
        for _, line in lines
    )
    heading = [name.lower() for name in heading]
    lengths = {f"{axis}_{unit}": unit for axis in "xyz" for unit in units.symbols("length")}
    for name in heading:
        if name not in (*lengths, "name", *_POLARIZATION, *_PARTS, *_POLAR):
            known = ", ".join(("name", "x_m", "y_m", "z_m", *_POLAR, *_PARTS, *_POLARIZATION))
            raise source.error(f"the column {name!r:.40} is none of {known}", lines[0][0])
    quantities = [name[0] if name in lengths else name for name in heading]
    if len(set(quantities)) < len(heading) or not set(quantities) & set("xyz"):
        raise source.error("give the position, and no quantity twice", lines[0][0])

    columns: dict[str, Reals] = {name: np.zeros(len(rows)) for name in heading if name != "name"}
    for number, ((at, _), row) in enumerate(zip(lines[1:], rows, strict=True)):
        if len(row) != len(heading):
            raise source.error(f"the row has {len(row)} cells and the heading {len(heading)}", at)
        for name, cell in zip(heading, row, strict=True):
            if name in columns:
                columns[name][number] = _number(cell, source, at)

    positions, zero = np.zeros((len(rows), 3)), np.zeros(len(rows))
    for name in columns.keys() & lengths:
        positions[:, "xyz".index(name[0])] = units.convert(columns[name], "length", lengths[name])
    orientations = None
    if columns.keys() & _POLARIZATION:
        orientations = np.stack([columns.get(name, zero) for name in _POLARIZATION], axis=1)
    names = [
        row[heading.index("name")] if "name" in heading else str(number)
        for number, row in enumerate(rows, 1)
    ]
    return ElementTable(names, positions, orientations, _nominal(columns, zero, source))


def _number(cell: str, source: TextFile, at: int) -> float:
    try:
        if math.isfinite(value := float(cell.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise source.error(f"{cell!r:.40} is not a finite number", at)


def _nominal(columns: dict[str, Reals], zero: Reals, source: TextFile) -> Complexes | None:
    parts, polar = columns.keys() & _PARTS, columns.keys() & _POLAR
    if (parts and polar) or polar >= {"amplitude", "amplitude_db"}:
        raise source.error("give the nominal excitation in one form only")
    if parts:
        return units.from_parts(*(columns.get(name, zero) for name in _PARTS))
    if not polar:
        return None
    level_db = columns.get("amplitude_db", zero)
    turned = units.from_db(level_db - level_db.max(), columns.get("phase_deg", zero))
    return columns.get("amplitude", zero + 1) * turned


def write_excitations(diagnosis: Diagnosis, names: list[str], path: Path) -> None:
    """A row for each element at each frequency."""
    columns = {
        "amplitude_db": to_db(diagnosis.excitations),
        "phase_deg": np.angle(diagnosis.excitations, deg=True),
        "reference_db": to_db(diagnosis.reference),
        "reference_deg": np.angle(diagnosis.reference, deg=True),
        "deviation": diagnosis.deviation,
        "departure": diagnosis.departure,
        "outlier": diagnosis.is_outlier.astype(float),
    }
    with files.atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as stream:
        table = csv.writer(stream, lineterminator="\n")
        table.writerow(["name", "x_m", "y_m", "z_m", "freq_hz", *columns])
        for row, index in np.ndindex(diagnosis.excitations.shape):
            name = text.csv_cell(names[index])
            place = (f"{x:.12g}" for x in (*diagnosis.positions_m[index], diagnosis.freq_hz[row]))
            table.writerow([name, *place, *(f"{c[row, index]:.6g}" for c in columns.values())])
