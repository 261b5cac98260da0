"""Finding the header row of a CSV table, and reading the columns that it names."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from fewfield._support.arrays import Indices, Reals
from fewfield._support.errors import FileError, keyword
from fewfield.formats.csv import cell_words
from fewfield.formats.csv.column_names import KINDS, is_reading, meaning, words
from fewfield.formats.tables import units
from fewfield.formats.tables.assemble import Fault
from fewfield.formats.tables.cells import Dialect, number
from fewfield.formats.tables.rows import read_rows
from fewfield.formats.tables.text_file import TextFile

DELIMITERS = (",", ";", "\t", "|", None)
COMMENT = "#"
_NAME_WITH_UNIT = re.compile(r"(x|theta|phi|az[a-z]*)[_(\[/]\w", re.IGNORECASE)
_COORDINATE = re.compile(
    "x|theta|phi|az|\N{GREEK SMALL LETTER THETA}|\N{GREEK SMALL LETTER PHI}", re.IGNORECASE
)
_WORDS: dict[str, Callable[[str], float | None]] = {
    "chi": cell_words.polarisation,
    "time": cell_words.time,
}


class Column(NamedTuple):
    """A column that is read: where it is, what the file calls it, and its unit, if it has one."""

    place: int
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
    missing: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    """Hints that are already known to be needed, each with the cause."""

    @cached_property
    def quantities(self) -> set[str]:
        """What the columns hold, such as ``x`` or ``e_phi_re``."""
        return {found[0] for found in map(meaning, self.titles) if found}

    def error(self, cause: str) -> FileError:
        """An error that names the header's line."""
        return self.source.error(cause, self.at)

    def rows(self, wanted: Collection[int]) -> tuple[Reals, Fault]:
        """Some columns below the header, in rising order (rows, K), and the error for a row."""
        return self._read({place: self.titles[place] for place in wanted}, len(self.titles))

    def column(self, quantity: str) -> Column | None:
        """The column of a quantity, if there is one."""
        kind = KINDS.get(quantity, "ratio")
        named = [
            (place, title, found[1])
            for place, title in enumerate(self.titles)
            if (found := meaning(title)) and found[0] == quantity
        ]
        # Beside x_mm, a column such as x_index is an extra. Alone, it is x in an unknown unit.
        named = (
            [entry for entry in named if units.symbol(kind, entry[2])]
            or [entry for entry in named if not entry[2]]
            or named[:1]
        )
        if len(named) > 1:  # an analyser logs both ways through
            named = [entry for entry in named if "21" in re.sub(r"\W", "", entry[1])] or named
        if not named:
            return None
        if len(named) > 1 and quantity != "time":
            more = f"; for several frequencies give {keyword('freq_hz=')}" * is_reading(quantity)
            raise self.error(
                f"columns {named[0][1]!r} and {named[1][1]!r} both give {quantity}{more}"
            )
        place, title, stated = named[0]
        if stated and not units.symbol(kind, stated):
            known = ", ".join(units.symbols(kind))
            advice = f"use one of {known}" if known else "it takes none"
            raise self.error(f"column {title!r} has the unknown unit {stated!r}; {advice}")
        return Column(place, title, kind, units.symbol(kind, stated))

    def _read(self, titles: Mapping[int, str], width: int) -> tuple[Reals, Fault]:
        held = {place: (meaning(title) or [""])[0] for place, title in titles.items()}
        readers = {
            place: reader
            for place, name in held.items()
            if (reader := cell_words.reading if is_reading(name) else _WORDS.get(name))
        }
        self.source.position = self.end
        rows = read_rows(
            self.source,
            self.dialect,
            dict(sorted(titles.items())),
            width=width,
            decibels=[place for place, name in held.items() if name.endswith(("_db", "_level"))],
            words=readers,
        )
        return rows.values, rows.error


@dataclass(frozen=True)
class Spread(Header):
    """Titles that do not stand one over each column: in a wide table, or in a bare one.

    A title has `places` among the `width` columns of the file, one for each frequency; or else it
    has `values`, one for all frequencies or for each.
    """

    width: int
    places: Mapping[int, Indices]
    values: Mapping[int, Reals]

    def rows(self, wanted: Collection[int]) -> tuple[Reals, Fault]:
        """With one row for each sample and frequency."""
        titles = {int(at): self.titles[i] for i in wanted for at in self.places.get(i, ())}
        listed, fault = self._read(titles, self.width)
        count = max(map(len, [*self.places.values(), *self.values.values()]))
        found = np.empty((len(listed), count, len(wanted)))
        for k, i in enumerate(wanted):
            read = i in self.places
            found[..., k] = (
                listed[:, np.searchsorted(sorted(titles), self.places[i])]
                if read
                else self.values[i]
            )
        return found.reshape(-1, len(wanted)), lambda row, cause: fault(row // count, cause)


@dataclass(frozen=True)
class Listed(Header):
    """Titles over numbers (rows, titles) that are already at hand."""

    values: Reals
    fault: Fault

    def rows(self, wanted: Collection[int]) -> tuple[Reals, Fault]:
        """As they are."""
        return self.values[:, list(wanted)], self.fault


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
    stated = ["_".join(words(cell)) for cell in row.cells]
    if not any(units.symbol(kind, unit) for unit in stated for kind in ("length", "angle")):
        return header
    titles = [
        title if unit in words(title) else f"{title} {unit}".strip()
        for title, unit in zip_longest(header.titles, stated, fillvalue="")
    ]
    return replace(header, titles=titles, end=row.end)


def _ways(source: TextFile, at: int, line: str) -> Iterator[Header]:
    """The ways in which a line could be a header."""
    # numpy.savetxt writes its header as a comment on the first line.
    if not _COORDINATE.search(line) or (at and Dialect(comment=COMMENT).is_comment(line)):
        return
    for delimiter in DELIMITERS:
        dialect = Dialect(delimiter, COMMENT)
        titles = dialect.split(line if delimiter else line.removeprefix(COMMENT))
        if delimiter is None:  # a unit in brackets belongs to the name before it
            titles = re.findall(r"\S+(?: [(\[]\S+)?", " ".join(titles))
        header = Header(source, at, source.line_end(at), dialect, titles)
        found = header.quantities
        # Any prose splits at blanks, so there the names must be joined to their units.
        is_table = delimiter or any(_NAME_WITH_UNIT.match(re.sub(" ", "", t)) for t in titles)
        placed = found & {"x", "theta", "phi", "az", "scan"}
        if is_table and placed and (len(found) > 2 or found == {"theta", "phi"}):
            yield header
