"""Finding the header row of a CSV table, and what its column names mean."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import zip_longest

from fewfield._support.arrays import Reals
from fewfield._support.errors import FileError, keyword
from fewfield.formats.csv import uncertainty_columns
from fewfield.formats.hints import Hints
from fewfield.formats.tables import units
from fewfield.formats.tables.assemble import Fault
from fewfield.formats.tables.cells import Dialect, number
from fewfield.formats.tables.rows import read_rows
from fewfield.formats.tables.text_file import TextFile

POWERS = ("radiated_power", "accepted_power", "incident_power")
_READINGS = ("e_theta", "e_phi", "value")
_PARTS: dict[str, units.Kind] = {
    **dict.fromkeys(("re", "im", "abs"), "field"),
    "db": "ratio",
    "phase": "angle",
}
_KINDS: dict[str, units.Kind] = {
    "freq": "frequency",
    **dict.fromkeys(("theta", "phi"), "angle"),
    **dict.fromkeys(("x", "y", "z"), "length"),
    **dict.fromkeys(("pol_x", "pol_y", "pol_z"), "ratio"),
    **dict.fromkeys(POWERS, "power"),
    **{f"{name}_{part}": kind for name in _READINGS for part, kind in _PARTS.items()},
}
_WORDS = {
    "f": "freq",
    "frequency": "freq",
    "real": "re",
    "imag": "im",
    "imaginary": "im",
    "etheta": "e_theta",
    "ephi": "e_phi",
    "polarization": "pol",
    "polarisation": "pol",
    "\N{GREEK SMALL LETTER THETA}": "theta",
    "\N{GREEK SMALL LETTER PHI}": "phi",
}
# Applied in turn, these bring other usual names of a reading to the form value_re.
_REWRITES = (
    (r"(^|_)(?:amp|amplitude|mag|magnitude)_db$", r"\1db"),
    (r"^(re|im|phase)_(e_theta|e_phi|value)", r"\2_\1"),
    (r"^(?=(?:re|im|db|phase)(?:_|$))", "value_"),
    (r"^(e_theta|e_phi|value)_(?=deg|rad|\N{DEGREE SIGN})", r"\1_phase_"),
)
_NAME = re.compile(f"({'|'.join(_KINDS)})(?:_(.+))?")
_NAME_WITH_UNIT = re.compile(r"(x|theta)[_(\[/]\w", re.IGNORECASE)
_DELIMITERS = (",", ";", "\t", "|", None)
_COMMENT = "#"
_COORDINATE = re.compile("x|theta|\N{GREEK SMALL LETTER THETA}", re.IGNORECASE)


@dataclass(frozen=True)
class Column:
    """A column that is read: where it is, what the file calls it, and its unit, if it has one."""

    index: int
    title: str
    kind: units.Kind
    unit: str | None


@dataclass(frozen=True)
class Header:
    """The header row of a table."""

    source: TextFile
    at: int
    end: int
    dialect: Dialect
    titles: list[str]

    @cached_property
    def quantities(self) -> set[str]:
        """What the columns hold, such as ``x`` or ``e_phi_re``."""
        return {found[0] for found in map(meaning, self.titles) if found}

    def error(self, cause: str) -> FileError:
        """An error that names the header's line."""
        return self.source.error(cause, self.at)

    def rows(self, wanted: Mapping[int, str], decibels: Collection[int]) -> tuple[Reals, Fault]:
        """The wanted columns below the header, (rows, K), and what makes the error for a row."""
        self.source.position = self.end
        width = len(self.titles)
        rows = read_rows(self.source, self.dialect, wanted, width=width, decibels=decibels)
        return rows.values, rows.error

    def column(self, quantity: str, hints: Hints) -> Column | None:
        """The column of a quantity, if there is one."""
        kind = _KINDS.get(quantity, "ratio")
        named = [
            (index, title, found[1])
            for index, title in enumerate(self.titles)
            if (found := meaning(title)) and found[0] == quantity
        ]
        # Beside x_mm, a column such as x_index is an extra. Alone, it is x in an unknown unit.
        named = (
            [entry for entry in named if _is_complete(kind, entry[2])]
            or [entry for entry in named if not entry[2]]
            or named[:1]
        )
        if not named:
            return None
        if len(named) > 1:
            raise self.error(f"columns {named[0][1]!r} and {named[1][1]!r} both give {quantity}")
        index, title, stated = named[0]
        return Column(index, title, kind, self._unit(title, kind, stated, hints))

    def _unit(self, title: str, kind: units.Kind, stated: str, hints: Hints) -> str | None:
        hinted = {"length": hints.length_unit, "angle": hints.angle_unit}
        unit = units.symbol(kind, stated) if stated else hinted.get(kind)
        if unit and hinted.get(kind) not in (None, unit):
            raise self.error(f"column {title!r} contradicts {kind}_unit={hinted[kind]!r}")
        if unit or _is_complete(kind, stated):
            return unit
        known = ", ".join(units.symbols(kind))
        if stated:
            advice = f"use one of {known}" if known else "it takes none"
            raise self.error(f"column {title!r} has the unknown unit {stated!r}; {advice}")
        advice = f", or give {keyword(f'{kind}_unit=')}" if kind in hinted else ""
        raise self.error(f"column {title!r} has no unit; end its name in one of {known}{advice}")


def find(source: TextFile) -> Header | None:
    """The line, and the delimiter, that name the most quantities. Titles above it name fewer."""
    best = None
    for at, line in source.head_lines():
        # A second table further down must not take the place of the first.
        if best and sum(number(cell) is not None for cell in best.dialect.split(line)) > 2:
            break
        for header in _ways(source, at, line):
            if not best or (len(header.quantities), at) > (len(best.quantities), best.at):
                best = header
    return _with_units_row(best) if best else None


def _with_units_row(header: Header) -> Header:
    """Join in the next row, if that is where the units are."""
    source = header.source
    row = next(header.dialect.records(source, header.end, len(source.data)), None)
    if not row or any(number(cell) is not None for cell in row.cells):
        return header
    stated = ["_".join(_words(cell)) for cell in row.cells]
    if not any(units.symbol(kind, unit) for unit in stated for kind in ("length", "angle")):
        return header
    titles = [
        title if unit in _words(title) else f"{title} {unit}".strip()
        for title, unit in zip_longest(header.titles, stated, fillvalue="")
    ]
    return replace(header, titles=titles, end=row.end)


def _ways(source: TextFile, at: int, line: str) -> Iterator[Header]:
    """The ways in which a line could be a header."""
    # numpy.savetxt writes its header as a comment on the first line.
    if not _COORDINATE.search(line) or (at and Dialect(comment=_COMMENT).is_comment(line)):
        return
    for delimiter in _DELIMITERS:
        dialect = Dialect(delimiter, _COMMENT)
        titles = dialect.split(line if delimiter else line.removeprefix(_COMMENT))
        header = Header(source, at, source.line_end(at), dialect, titles)
        found = header.quantities
        # Any prose splits at blanks, so there the names must be joined to their units.
        is_table = delimiter or any(_NAME_WITH_UNIT.match(title) for title in titles)
        if is_table and (len(found) > 2 or found == {"theta", "phi"}) and found & {"x", "theta"}:
            yield header


def _words(title: str) -> list[str]:
    return re.findall(r"[^\W_]+|\N{DEGREE SIGN}", title.lower())


@lru_cache(maxsize=256)
def meaning(title: str) -> tuple[str, str] | None:
    """The quantity and the unit in a name such as ``x_mm``, ``X [mm]`` or ``Re(E_theta)``."""
    if (name := title.strip().lower()) in uncertainty_columns.NAMES:
        return name, ""
    name = "_".join(_WORDS.get(word, word) for word in _words(title))
    for pattern, replacement in _REWRITES:
        name = re.sub(pattern, replacement, name)
    match = _NAME.fullmatch(name)
    return (match[1], match[2] or "") if match else None


def _is_complete(kind: units.Kind, stated: str) -> bool:
    """Whether a name says all it must. Readings need no unit, as they may be uncalibrated."""
    return bool(units.symbol(kind, stated)) if stated else kind in ("field", "ratio")
