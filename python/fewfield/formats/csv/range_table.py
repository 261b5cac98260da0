"""Bare tables of numbers, as ranges save them. The caller names the columns as in a CSV header."""

import numpy as np

from fewfield._support.arrays import Reals
from fewfield._support.errors import InputError, keyword
from fewfield.fields import FarField, NearField
from fewfield.fields.uncertainty import Uncertainty
from fewfield.formats.csv import scan_table
from fewfield.formats.csv.column_names import is_reading, meaning
from fewfield.formats.csv.csv_header import Spread
from fewfield.formats.hints import Check, Hints, column_titles
from fewfield.formats.tables import patterns
from fewfield.formats.tables.cells import Dialect, number
from fewfield.formats.tables.text_file import TextFile

ADVICE = 'name the columns of a bare table, as in columns="x_mm y_mm value_db value_deg"'
_SKIP = "_"
_DIALECTS = [Dialect(delimiter, "#") for delimiter in (",", "|", None, ";", "\t")]


HINTS: dict[str, Check] = {"columns": column_titles, **scan_table.HINTS}


def read(source: TextFile, hints: Hints) -> FarField | NearField:
    """Read a near or a far field, as the names of the columns tell."""
    if "columns" not in hints.own:
        raise source.error(ADVICE)
    header = _header(source, hints.own["columns"], hints.own.get("freq_hz", []))
    field = scan_table.read(header, hints)
    if isinstance(field, NearField):
        return field
    angles = field.theta_deg, field.phi_deg
    blocks = [
        patterns.Block(*angles, *pair) for pair in zip(field.e_theta, field.e_phi, strict=True)
    ]
    far = patterns.far_field(
        field.freq_hz, blocks, lambda _, cause: header.error(cause), **field._powers()
    )
    if field._caveats is None:
        return far
    return far._with_uncertainty(Uncertainty.everywhere(len(far.theta_deg), field._caveats))


def _header(source: TextFile, titles: list[str], freq_hz: Reals) -> Spread:
    for title in titles:
        if title != _SKIP and not meaning(title):
            cause = f"columns= has the unknown name {title!r}"
            raise InputError(f"{cause}; use {_SKIP} to skip a column, and {ADVICE}")
    first = next((i for i, t in enumerate(titles) if is_reading((meaning(t) or [""])[0])), None)
    if first is None:
        raise InputError(f"columns= names no reading; {ADVICE}")
    width, count = len(titles), max(len(freq_hz), 1)
    places = {i: i + np.arange(count if i >= first else 1) * (width - first) for i in range(width)}
    at, dialect = _first_row(source, expected := first + count * (width - first))
    sweep = {width: freq_hz} if count > 1 else {}
    return Spread(
        source, at, at, dialect, titles + ["freq_hz"] * len(sweep), expected, places, sweep
    )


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
