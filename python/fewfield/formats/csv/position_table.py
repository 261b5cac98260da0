"""Tables of positions: those that a range can reach, and those that it is to visit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fewfield._support import files
from fewfield._support.arrays import Reals
from fewfield.fields import Directions, FarField, Positions
from fewfield.fields.geometry import scanners
from fewfield.formats.csv import csv_header, csv_table
from fewfield.formats.dispatch import read
from fewfield.formats.hints import Hints
from fewfield.formats.tables import output
from fewfield.formats.tables.text_file import TextFile


def read_layout(path: files.PathLike, **hints: Any) -> Directions | Positions:
    """The distinct positions in a table of x, y and z or theta and phi, or in a field file."""
    if header := csv_header.find(TextFile(files.as_path(path))):
        return csv_table.read_layout(header, Hints.checked(hints))
    field = read(path, **hints)
    if isinstance(field, FarField):
        return Directions(field.theta_deg, field.phi_deg)
    return Positions(np.unique(field.points_m, axis=0))


def write_blank_table(layout: Directions | Positions, freq_hz: Reals, path: files.PathLike) -> None:
    """Write the library's CSV with its readings left empty, position by position."""
    output.save(_blank_rows(layout, freq_hz), files.as_path(path))


def _blank_rows(layout: Directions | Positions, freq_hz: Reals) -> Iterator[str]:
    if isinstance(layout, Directions):
        columns = {"theta_deg": layout.theta_deg, "phi_deg": layout.phi_deg}
        readings, per_place = ["e_theta_re", "e_theta_im", "e_phi_re", "e_phi_im"], 1
    else:
        readings, per_place = ["value_re", "value_im"], layout.polarization.shape[1]
        points, vectors = layout.points_m.repeat(per_place, 0), layout.polarization.reshape(-1, 3)
        columns = dict(zip(("x_m", "y_m", "z_m"), points.T, strict=True))
        columns |= _motor_angles(layout.scanner, points)
        columns |= zip(("pol_x", "pol_y", "pol_z"), vectors.T, strict=True)
    columns = {"point": np.arange(1, len(layout) + 1, dtype=float).repeat(per_place), **columns}
    yield ",".join([*columns, "freq_hz", *readings]) + "\n"
    # Rounded, so that a positioner gets 0.14 and not 0.14000000000000012.
    rows = [(np.round(column, 12) + 0.0).repeat(len(freq_hz)) for column in columns.values()]
    rows.append(np.resize(freq_hz, len(rows[0])))
    yield from output.format_rows(
        ",".join(["%.15g"] * len(rows) + [""] * len(readings)) + "\n", rows
    )


def _motor_angles(scanner: str, points_m: Reals) -> dict[str, Reals]:
    if scanner not in ("spherical", "cylindrical"):
        return {}
    phi, theta = scanners.scanner_axes("spherical", points_m).coordinates.T
    return (
        {"axis_theta_deg": theta, "axis_phi_deg": phi}
        if scanner == "spherical"
        else {"axis_phi_deg": phi}
    )
