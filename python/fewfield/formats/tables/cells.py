"""Splitting lines into cells and cells into numbers, however they were typed or saved."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from fewfield.formats.tables.text_file import TextFile

# Fortran writes D for E, and leaves the letter out of a three-digit exponent.
_NUMBER = re.compile(
    r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+))(?:[ed]([+-]?\d+)|([+-]\d{3}))?", re.IGNORECASE | re.ASCII
)
# What a spreadsheet leaves in a cell whose formula failed. Such a row is not a comment.
_FAILED = re.compile(r"#(?:N/[AVD]|[A-Z/0]{3,12}[!?])[\",;\t|]")
_WORD = re.compile(r'[^\s;"]+')


@dataclass(frozen=True)
class Dialect:
    """How a format writes its rows.

    Attributes
    ----------
    delimiter : str or None
        None stands for any run of blanks, tabs and semicolons.
    comment : str or None
        What starts a comment.
    """

    delimiter: str | None = None
    comment: str | None = None

    def is_comment(self, line: str) -> bool:
        """Whether a line is a comment, which a spreadsheet may have put in quotes."""
        line = line.lstrip(' \t"')
        return bool(self.comment and line.startswith(self.comment) and not _FAILED.match(line))

    def records(self, source: TextFile, start: int, stop: int) -> Iterator["Record"]:
        """The rows of a stretch of the file, without comments and empty rows."""
        lines = source.lines(start, stop)
        for at, line in lines:
            if self.is_comment(line):
                continue
            taken = [at]
            if self.delimiter and '"' in line:
                cells = self._quoted(source, line, lines, taken)
            else:
                cells = self.split(line)
            if any(cells):
                yield Record(at, source.line_end(taken[-1]), cells)

    def split(self, line: str) -> list[str]:
        """The cells of one line."""
        if self.delimiter is None:
            return _WORD.findall(line.partition(self.comment)[0] if self.comment else line)
        return [cell.strip().strip('"').strip() for cell in next(self._reader([line]), [])]

    def _reader(self, lines: Iterable[str]) -> Iterator[list[str]]:
        return csv.reader(lines, delimiter=self.delimiter or " ", skipinitialspace=True)

    def _quoted(
        self, source: TextFile, first: str, rest: Iterator[tuple[int, str]], taken: list[int]
    ) -> list[str]:
        """The cells of a row whose quotes may span lines. `taken` gains the places of those."""

        def lines() -> Iterator[str]:
            yield first
            for at, line in rest:
                taken.append(at)
                yield line
            raise csv.Error

        try:
            return [cell.strip() for cell in next(self._reader(lines()))]
        except csv.Error:
            raise source.error("a quote is opened and never closed", taken[0]) from None


@dataclass(frozen=True)
class Record:
    """The cells of one row, and the places where it starts and ends."""

    at: int
    end: int
    cells: list[str]


def number(cell: str) -> float | None:
    """The finite number that a cell spells, with a decimal point or comma; else None."""
    match = _NUMBER.fullmatch(cell.replace("\N{MINUS SIGN}", "-"))
    if not match:
        return None
    value = float(f"{match[1].replace(',', '.')}e{match[2] or match[3] or 0}")
    return value if math.isfinite(value) else None


def next_numbers(source: TextFile, dialect: Dialect, count: int, what: str) -> list[float]:
    """Read the next row of a header, which holds `count` numbers."""
    record = next(dialect.records(source, source.position, len(source.data)), None)
    if record is None:
        raise source.error(f"the file ends before {what}; it is cut off", len(source.data))
    values = [value for value in map(number, record.cells) if value is not None]
    if not len(values) == len(record.cells) == count:
        raise source.error(f"expected {what}, found {' '.join(record.cells)[:60]!r}", record.at)
    source.position = record.end
    return values


def next_counts(source: TextFile, dialect: Dialect, count: int, what: str) -> list[int]:
    """Read the next row of a header, which holds `count` whole numbers above zero."""
    values = next_numbers(source, dialect, count, what)
    for value in values:
        if not (value.is_integer() and 0 < value <= len(source.data)):
            raise source.error(
                f"{what} cannot be {value:g} in a file of {len(source.data):,} bytes; "
                "it is damaged or cut off",
                source.position - 1,
            )
    return [int(value) for value in values]
