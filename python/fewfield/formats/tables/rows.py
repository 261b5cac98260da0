"""Reading a block of numeric rows.

The block is read in pieces: plain rows in C++, others by NumPy's parser. Only a piece that NumPy
refuses is read cell by cell, which either repairs it or finds the line at fault.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fewfield import _core
from fewfield._support import progress
from fewfield._support.arrays import Reals
from fewfield._support.errors import FileError
from fewfield.formats.tables import units
from fewfield.formats.tables.cells import Dialect, Record, number
from fewfield.formats.tables.text_file import TextFile

# Large enough to hide the cost of a call, small enough to repair quickly.
_PIECE = 1 << 20
# Generous, so that a short block is one piece without much of the next being split for nothing.
_BYTES_PER_CELL = 32
# Values, their sorted or converted copies, and the field.
_BYTES_PER_VALUE = 32

Words = Mapping[int, Callable[[str], float | None]]


@dataclass(frozen=True)
class Rows:
    """The numbers of a block, as (rows, columns), and the stretch of the file they came from."""

    values: Reals
    source: TextFile
    dialect: Dialect
    start: int
    stop: int

    def error(self, row: int, cause: str) -> FileError:
        """An error that names the line of a row."""
        records = self.dialect.records(self.source, self.start, self.stop)
        record = next(islice(records, row, None), None)
        return self.source.error(cause, record.at if record else self.start)


def read_rows(
    source: TextFile,
    dialect: Dialect,
    names: Mapping[int, str] | list[str],
    *,
    width: int | None = None,
    count: int | None = None,
    stop: int | None = None,
    decibels: Collection[int] = (),
    words: Words | None = None,
) -> Rows:
    """Read rows from the current position, and move past them.

    Parameters
    ----------
    names : list of str, or mapping of int to str
        What messages call each column. A mapping picks columns out of `width`; the others may
        hold anything.
    count : int, optional
        The number of rows that the header promises.
    stop : int, optional
        Where the block ends at the latest; by default, with the file.
    decibels : collection of int
        The columns in which ``-inf`` is a level of zero.
    words : mapping, optional
        For some columns, what turns a cell that is no number into one, or gives None.
    """
    wanted = dict(enumerate(names)) if isinstance(names, list) else dict(names)
    start, stop = source.position, len(source.data) if stop is None else stop
    parser = _Parser(source, dialect, wanted, width or len(wanted), decibels, words or {}, stop)
    # A cell takes at least a digit and a separator, which bounds the rows before any is stored.
    most = (stop - start + 1) // (2 * len(wanted))
    if count is not None and count > most:
        cause = f"the {stop - start:,} bytes that follow cannot hold the {count:,} rows announced"
        raise source.error(f"{cause}; the file is damaged or cut off", start - 1)
    room = min(most, source.data.count(b"\n", start, stop)) + 1 if count is None else count
    source.require(room * len(wanted) * _BYTES_PER_VALUE)

    values, done = np.empty((room, len(wanted))), 0
    while done < room and source.position < stop:
        progress.report(reading_task(source), source.position, len(source.data))
        piece = parser.next_piece(room - done)
        values[done : done + len(piece)] = piece
        done += len(piece)
    if count is not None and done < count:
        cause = f"the block ends after {done:,} of its {count:,} rows; the file is cut off"
        raise source.error(cause, stop - 1)
    if not done:
        raise source.error("no rows of numbers follow", start - 1)
    return Rows(values[:done], source, dialect, start, source.position)


def reading_task(source: TextFile) -> str:
    """What a progress listener is told is going on."""
    return f"Reading {source.path.name}"


def require_whole_last_number(source: TextFile) -> None:
    """Refuse a file of fixed-format numbers that stops inside its last one.

    What is left of a cut number is still a number, and may have lost its exponent.
    """
    if source.data[-1:].isspace():
        return
    ends = [line.split()[-1] for line in source.data[-1000:].split(b"\n")[-5:] if line.strip()]
    *before, last = (len(re.sub(rb"^[+-]?\d*", b"", end)) for end in ends)
    if len(set(before)) == 1 and before[0] > max(last, 4):
        raise source.error("the last number is incomplete; the file is cut off", len(source.data))


class _Parser:
    """Turns one piece after another into numbers."""

    def __init__(
        self,
        source: TextFile,
        dialect: Dialect,
        wanted: dict[int, str],
        width: int,
        decibels: Collection[int],
        words: Words,
        stop: int,
    ) -> None:
        self.words = words
        self.source, self.dialect, self.stop = source, dialect, stop
        self.wanted, self.width, self.decibels = wanted, width, decibels
        # Unlike usecols, a record type makes NumPy check the number of cells in each row.
        self.record = np.dtype([(str(i), "f8" if i in wanted else "U1") for i in range(width)])
        self.decimal_mark: str | None = None

    def next_piece(self, most: int) -> Reals:
        """At most `most` rows from the position of the source, which moves past them."""
        source, start = self.source, self.source.position
        size = min(_PIECE, most * self.width * _BYTES_PER_CELL)
        end = min(source.line_end(min(start + size, self.stop - 1)), self.stop)
        piece = source.data[start:end]
        if (plain := self._plain_rows(piece, most)) is not None:
            return plain
        text = piece.decode("latin-1")
        lines = text.split("\n", most)
        if len(lines) > most or not lines[-1]:
            end -= len(lines.pop())
        values = self._all_at_once(text, lines) if self.decimal_mark != "," else None
        if values is None:
            return self._cell_by_cell(end, most)
        source.position = end
        return values

    def _plain_rows(self, piece: bytes, most: int) -> Reals | None:
        if self.decimal_mark == "," or list(self.wanted) != list(range(self.width)):
            return None
        most = min(most, len(piece) // (2 * self.width))
        values, length = _core.parse_rows(piece, self.dialect.delimiter or " ", self.width, most)
        if not length:
            return None
        self._note_decimal_point(b"." in piece[:length], values)
        self.source.position += length
        return values

    def _note_decimal_point(self, seen: bool, values: Reals) -> None:
        if not self.decimal_mark and seen and (values != np.rint(values)).any():
            self.decimal_mark = "."

    def _all_at_once(self, text: str, lines: list[str]) -> Reals | None:
        delimiter, comment = self.dialect.delimiter, self.dialect.comment
        # Looking for one character is far quicker than looking for two.
        if comment and comment[0] in text:
            lines = [x for x in lines if comment not in x or not self.dialect.is_comment(x)]
        if not any(map(str.strip, lines)):
            return None
        quote = '"' if delimiter and '"' in text else None
        try:
            table = np.loadtxt(
                lines, self.record, comments=None, delimiter=delimiter, quotechar=quote, ndmin=1
            )
        except ValueError:
            return None
        if list(self.wanted) == list(range(self.width)):
            values = table.view(float).reshape(-1, self.width)
        else:
            values = np.column_stack([table[str(column)] for column in self.wanted])
        # A stray quote swallows the rows after it.
        if (quote and len(values) != len(lines)) or not np.isfinite(values).all():
            return None
        self._note_decimal_point("." in text, values)
        return values

    def _cell_by_cell(self, end: int, most: int) -> Reals:
        rows = []
        position = self.stop
        for record in self.dialect.records(self.source, self.source.position, self.stop):
            rows.append(self._row(record))
            if record.end >= end or len(rows) == most:
                position = record.end
                break
        self.source.position = position
        return np.array(rows).reshape(-1, len(self.wanted))

    def _row(self, record: Record) -> list[float]:
        cells = record.cells
        # With a delimiter, an empty cell keeps its place, so a short row has lost only its end.
        if any(cells[self.width :]) or (not self.dialect.delimiter and len(cells) < self.width):
            cause = f"expected {self.width} values, found {len(cells)}"
            if self.dialect.delimiter == "," and len(cells) > self.width:
                cause += "; with decimal commas, separate the columns by semicolons"
            elif record.end == len(self.source.data) and len(cells) < self.width:
                cause += "; the file is cut off"
            raise self.source.error(cause, record.at)
        return [self._value(record, column) for column in self.wanted]

    def _value(self, record: Record, column: int) -> float:
        cell = record.cells[column] if column < len(record.cells) else ""
        if self.dialect.comment:
            cell = cell.partition(" " + self.dialect.comment)[0].rstrip()
        value = number(cell)
        if value is None and column in self.decibels and cell.lower() in ("-inf", "-infinity"):
            return units.ZERO_DB
        meant = self.words[column](cell) if value is None and column in self.words else None
        if meant is not None:
            return meant
        mark = "," if "," in cell else "." if "." in cell else None
        self.decimal_mark = self.decimal_mark or mark
        if not cell:
            cause = "is empty; fill it in, or delete the row"
        elif value is None:
            cause = f"holds {cell[:40]!r}, which is not a finite number"
        elif mark not in (None, self.decimal_mark):
            cause = (
                f"holds {cell[:40]!r}, but earlier numbers have {self.decimal_mark!r} as their "
                "decimal mark; use one mark, and no thousands separators"
            )
        else:
            return value
        raise self.source.error(f"column {self.wanted[column]!r} {cause}", record.at)
