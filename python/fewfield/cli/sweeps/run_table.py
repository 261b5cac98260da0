"""A table of finished solver runs: their parameters, and the files that they left."""

import re
from collections.abc import Callable
from pathlib import Path

from fewfield._support import progress
from fewfield._support.errors import FewfieldError, FileError, InputError
from fewfield.fields import FarField
from fewfield.fields.far_field import require_alike
from fewfield.formats.tables import cells
from fewfield.formats.tables.text_file import TextFile
from fewfield.formats.touchstone import is_touchstone, read_network
from fewfield.surrogates.response import Response

_LABELS = ("", "run", "run_id", "3d_run_id", "id", "name", "note", "notes", "comment")
# As HFSS writes a value: 12.5mm.
_QUANTITY = re.compile(r"(.*?[\d.])\s*([^\W\d_]*)")


class RunTable:
    """The table, checked as far as can be done without reading the files that it names.

    Attributes
    ----------
    parameters : dict of list
        The columns of numbers that vary.
    fixed : dict of float
        Those that do not.
    files : list of Path
    """

    def __init__(self, path: Path) -> None:
        self._source = source = TextFile(path)
        lines = (line for _, line in source.head_lines() if line.strip() and line[0] != "#")
        dialect = cells.Dialect(max(",;\t", key=next(lines, "").count), "#")
        records = list(dialect.records(source, 0, len(source.data)))
        if len(records) < 3:
            raise source.error("a table needs a header, and a row for each of at least two runs")
        header, *self._rows = records
        for row, record in enumerate(self._rows):
            if len(record.cells) != len(header.cells):
                counts = f"{len(record.cells)} cells, and the header has {len(header.cells)}"
                raise self._error(row, f"there are {counts}")
        self.parameters: dict[str, list[float]] = {}
        self.fixed: dict[str, float] = {}
        self._paths: dict[str, list[Path]] = {}
        for index, title in enumerate(header.cells):
            name = re.sub(r"\W+", "_", title).strip("_")
            if name.lower() in _LABELS:
                continue
            column = [record.cells[index] for record in self._rows]
            if any(map(_quantity, column)):
                self._add_numbers(name, column, header.at)
            else:
                self._add_files(name, column, header.at)
        if not self.parameters or not self._paths:
            raise source.error(
                "a table needs a column of numbers that vary, and one of pattern or Touchstone "
                "files",
                header.at,
            )
        self.files = [path for paths in self._paths.values() for path in paths]

    def responses(self, read_pattern: Callable[[Path], FarField]) -> list[Response]:
        """Read the files of each row."""
        runs: list[Response] = []
        patterns, networks = self._paths.get("pattern"), self._paths.get("Touchstone")
        for row in progress.track("Reading runs", range(len(self._rows))):
            try:
                far = read_pattern(patterns[row]) if patterns else None
                runs.append(Response(far, read_network(networks[row]) if networks else None))
                _require_like(runs[0], runs[-1])
            except FewfieldError as error:
                raise self._error(row, str(error)) from error
        return runs

    def _add_numbers(self, name: str, column: list[str], header_at: int) -> None:
        values: list[float] = []
        units: list[str] = []
        for row, cell in enumerate(column):
            if not (found := _quantity(cell)):
                raise self._error(row, f"{name} is {cell!r:.60}, which is not a number")
            values.append(found[0])
            units.append(found[1])
            if units[row] != units[0]:
                raise self._error(row, f"{name} is {cell}, but {column[0]} in row 1; use one unit")
        if units[0] and not name.endswith(f"_{units[0]}"):
            name += f"_{units[0]}"
        if name in self.parameters or name in self.fixed:
            raise self._source.error(f"two columns are named {name}", header_at)
        if len(set(values)) > 1:
            self.parameters[name] = values
        else:
            self.fixed[name] = values[0]

    def _add_files(self, name: str, column: list[str], header_at: int) -> None:
        # A table made on Windows is often fitted elsewhere.
        paths = [self._source.path.parent / cell.replace("\\", "/") for cell in column]
        for row, path in enumerate(paths):
            if not _is_file(path):
                raise self._error(
                    row,
                    f"{name} is {column[row]!r:.200}, which is neither a number nor a file; "
                    "paths start at the table's folder, and a column of remarks is named note",
                )
        kind = "Touchstone" if any(map(is_touchstone, paths)) else "pattern"
        if kind in self._paths:
            raise self._source.error(f"{name} is a second column of {kind} files", header_at)
        self._paths[kind] = paths

    def _error(self, row: int, cause: str) -> FileError:
        return self._source.error(f"row {row + 1}: {cause}", self._rows[row].at)


def _quantity(cell: str) -> tuple[float, str] | None:
    """A number, and the unit after it if any. A file such as ``1.ffs`` is none."""
    match = _QUANTITY.fullmatch(cell)
    if not match or (match[2] and match[1].endswith(".")):
        return None
    value = cells.number(match[1])
    return None if value is None else (value, match[2])


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False


def _require_like(first: Response, run: Response) -> None:
    if first.far_field is not None and run.far_field is not None:
        try:
            require_alike(first.far_field, run.far_field)
        except InputError:
            raise InputError(
                f"its pattern {run.far_field} differs in frequencies or directions from that of "
                f"row 1, {first.far_field}; export all runs alike"
            ) from None
    if first.s is not None and run.s is not None and first.s.shape[1] != run.s.shape[1]:
        raise InputError(f"it has {run.s.shape[1]} ports, and row 1 has {first.s.shape[1]}")
