"""Bare tables of numbers, as ranges save them. The caller names the columns as in a CSV header."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Reals
from fewfield._support.errors import InputError, keyword
from fewfield.fields import FarField, NearField
from fewfield.formats.csv import csv_header, csv_table
from fewfield.formats.hints import Check, Hints, one_of
from fewfield.formats.tables import assemble, az_el, patterns
from fewfield.formats.tables.cells import Dialect, number
from fewfield.formats.tables.frequency_blocks import HINT as SWEEP_HINT
from fewfield.formats.tables.rows import read_rows
from fewfield.formats.tables.text_file import TextFile

ADVICE = 'name the columns of a bare table, as in columns="x_mm y_mm value_db value_deg"'
_SKIP = "_"
# Other systems are read under the names of theta and phi, and converted afterwards.
_AZ_EL = {"az": "theta", "el": "phi", "e_az": "e_theta", "e_el": "e_phi"}
_LUDWIG3 = {"e_h": "e_theta", "e_v": "e_phi"}
_STEM = re.compile(r"(?:e_)?[^\W_]*")
_DIALECTS = [Dialect(delimiter, "#") for delimiter in (",", "|", None, ";", "\t")]


def _titles(name: str, value: Any) -> list[str]:
    titles = re.findall(r"[^\s,;]+", value) if isinstance(value, str) else value
    if not (isinstance(titles, list | tuple) and all(isinstance(t, str) for t in titles)):
        raise InputError(f"{name} must be a string or a list of strings; {ADVICE}")
    return [title.lower() for title in titles]


HINTS: dict[str, Check] = {
    "columns": _titles,
    **SWEEP_HINT,
    "elevation_from": one_of(az_el.PLANES),
    **dict.fromkeys(("theta_deg", "phi_deg", "az_deg", "el_deg"), checks.number),
}


@dataclass(frozen=True)
class _Header(csv_header.Header):
    """Titles for the `width` columns of the file, then for `constants`, then for `sweep_hz`.

    Given a sweep, the last `stride` columns of the file come once for each of its frequencies.
    """

    width: int
    constants: list[float]
    sweep_hz: Reals | None
    stride: int

    def rows(
        self, wanted: Mapping[int, str], decibels: Collection[int]
    ) -> tuple[Reals, assemble.Fault]:
        """The wanted columns, with one row per frequency and sample."""
        count = 1 if self.sweep_hz is None else len(self.sweep_hz)
        places = {
            i: i + np.arange(count) * self.stride * (i >= self.width - self.stride)
            for i in wanted
            if i < self.width
        }
        names = dict(sorted((int(at), wanted[i]) for i, group in places.items() for at in group))
        self.source.position = self.end
        rows = read_rows(
            self.source,
            self.dialect,
            names,
            width=self.width + (count - 1) * self.stride,
            decibels=[int(at) for i in decibels for at in places[i]],
        )
        given = [*self.constants, self.sweep_hz]
        values = np.empty((len(rows.values), count, len(wanted)))
        for k, i in enumerate(wanted):
            listed = i in places
            values[..., k] = (
                rows.values[:, np.searchsorted(list(names), places[i])]
                if listed
                else given[i - self.width]
            )
        return values.reshape(-1, len(wanted)), lambda row, cause: rows.error(row // count, cause)


def read(source: TextFile, hints: Hints) -> FarField | NearField:
    """Read a near or a far field, as the names of the columns tell."""
    if "columns" not in hints.own:
        raise source.error(ADVICE)
    fixed = {name: value for name, value in hints.own.items() if name.endswith("_deg")}
    titles, basis = _in_theta_and_phi([*hints.own["columns"], *fixed], hints)
    header = _header(source, titles, fixed, hints)
    freq = hints.own.get("freq_hz", [])
    field = csv_table.read_under(
        header, replace(hints, freq_hz=freq[0] if len(freq) == 1 else None)
    )
    if isinstance(field, NearField):
        return field
    angles = field.theta_deg, field.phi_deg
    blocks = [
        az_el.block(basis, *angles, *pair)
        if basis in az_el.PLANES
        else patterns.Block(*angles, *pair, basis)
        for pair in zip(field.e_theta, field.e_phi, strict=True)
    ]
    powers = {f"{name}_w": getattr(field, f"{name}_w") for name in csv_header.POWERS}
    return patterns.far_field(field.freq_hz, blocks, lambda _, cause: header.error(cause), **powers)


def _in_theta_and_phi(titles: list[str], hints: Hints) -> tuple[list[str], str]:
    """The titles under the names that CSV knows, and the basis or plane that they stand for."""
    stems = {stem for title in titles for stem in _STEM.findall(title)[:1]}
    names, basis = {}, "spherical"
    if stems & _AZ_EL.keys():
        if "elevation_from" not in hints.own:
            raise InputError(
                'give elevation_from="xy" if elevation is 90 degrees less theta, or "xz" or "yz" '
                "if azimuth and elevation are both zero on the z axis"
            )
        names, basis = _AZ_EL, hints.own["elevation_from"]
    elif "elevation_from" in hints.own:
        raise InputError("the hint elevation_from= has no use without az and el; leave it out")
    elif stems & _LUDWIG3.keys():
        names, basis = _LUDWIG3, "ludwig3"
    if mixed := sorted(stems & {*names.values()}):
        raise InputError(f"columns= mixes {mixed[0]} with {min(stems & names.keys())}")
    renamed = [_STEM.sub(lambda stem: names.get(stem[0], stem[0]), t, count=1) for t in titles]
    for given, title in zip(titles, renamed, strict=True):
        if title != _SKIP and not csv_header.meaning(title):
            cause = f"columns= has the unknown name {given!r}"
            raise InputError(f"{cause}; use {_SKIP} to skip a column, and {ADVICE}")
    return renamed, basis


def _header(source: TextFile, titles: list[str], fixed: dict[str, float], hints: Hints) -> _Header:
    width, constants = len(titles) - len(fixed), list(fixed.values())
    held = [(csv_header.meaning(title) or [""])[0] for title in titles]
    readings = [i for i, name in enumerate(held) if name.startswith(("e_", "value"))]
    if not readings:
        raise InputError(f"columns= names no reading; {ADVICE}")
    if any(name.startswith("e_") for name in held):
        if not {"theta", "phi"} <= {*held}:
            raise InputError(
                "a pattern needs two angles; for a cut, give the fixed one as theta_deg=, "
                "phi_deg=, az_deg= or el_deg="
            )
        for component in ("e_theta", "e_phi"):
            if not any(name.startswith(component) for name in held):
                titles, constants = (
                    [*titles, f"{component}_re", f"{component}_im"],
                    [*constants, 0, 0],
                )
    elif fixed or "x" not in held:
        raise InputError("value_ goes with x_ and y_; with angles, name a component such as e_phi_")

    freq = hints.own.get("freq_hz", [])
    sweep, stride = (freq, width - readings[0]) if len(freq) > 1 else (None, 0)
    expected = width + (len(freq) - 1) * stride
    at, dialect = _first_row(source, expected)
    titles = titles if sweep is None else [*titles, "freq_hz"]
    return _Header(source, at, at, dialect, titles, width, constants, sweep, stride)


def _first_row(source: TextFile, width: int) -> tuple[int, Dialect]:
    """The first line that is at least half numbers, and its dialect. Titles come before it."""
    for at, line in source.head_lines():
        if _DIALECTS[0].is_comment(line):
            continue
        ways = []
        for dialect in _DIALECTS:
            cells = dialect.split(line)
            if len(cells) != width:
                cells = [cell for cell in cells if cell]
            numbers = sum(number(cell) is not None for cell in cells)
            # A first row with gaps must be reported, and not passed over as a title.
            if 2 * numbers >= len(cells) and (numbers >= 3 or len(cells) == width):
                ways.append((len(cells) == width, numbers, len(cells), dialect))
        if ways:
            _, _, found, dialect = max(ways, key=lambda way: way[:2])
            if found != width:
                raise source.error(
                    f"the hints call for {width} columns, and the table has {found}; name each "
                    f"in columns=, with {_SKIP} for one to skip, and if the readings come once "
                    f"per frequency, give all the frequencies in {keyword('freq_hz=')}",
                    at,
                )
            return at, dialect
    raise source.error("there are no rows of three or more numbers")
