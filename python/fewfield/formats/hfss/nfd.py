"""HFSS near fields (.nfd): E and H at listed points, in a block for each frequency."""

import re

import numpy as np

from fewfield.fields import NearField
from fewfield.formats.hints import Hints
from fewfield.formats.tables import assemble, frequency_blocks, units, vectors
from fewfield.formats.tables.cells import Dialect, number
from fewfield.formats.tables.rows import read_rows, require_whole_last_number
from fewfield.formats.tables.text_file import TextFile

_HEADING = re.compile(r"index\W+(\w+\W+\w+\W+\w+)\W+(e\w+)\W+real\W+imag", re.IGNORECASE)
_KEYED = re.compile(rb'^[ \t"]*(frequenc(?:y|ies))[ \t,;"]+([^\n]*)', re.IGNORECASE | re.MULTILINE)
_QUANTITY = re.compile(r'(.*?\d)[\s,;"]*([kmgt]?hz)?[\s,;"]*', re.IGNORECASE)
_COLUMNS = dict(enumerate(vectors.COLUMNS, 1))


def recognise(source: TextFile) -> bool:
    """Whether the heading of its columns is near the top."""
    return _HEADING.search(source.head, 0, 4000) is not None


def read(source: TextFile, hints: Hints) -> NearField:
    """Read E, as three readings a point."""
    heading = _HEADING.search(source.head)
    if heading and re.findall(r"\w+", f"{heading[1]} {heading[2]}".lower()) != [*"xyz", "ex"]:
        raise source.error("the columns are not X, Y, Z and Ex; export it in Cartesian coordinates")
    keyed = list(_KEYED.finditer(source.data))
    blocks = [line for line in keyed if line[1].lower() == b"frequency"]
    announced = _value(source, keyed[0]) if len(keyed) > len(blocks) else len(blocks) or 1
    if len(blocks) != announced:
        cause = f"expected {announced:g} lines 'Frequency', and found {len(blocks)}"
        raise source.error(f"{cause}; the file is damaged or cut off", len(source.data))
    tables = []
    for block, stop in zip(
        blocks, [*(b.start() for b in blocks[1:]), len(source.data)], strict=True
    ):
        source.position = source.line_end(block.start())
        dialect, width = _layout(source, stop)
        words = vectors.may_be_nan(range(4, 10))
        table = read_rows(source, dialect, _COLUMNS, width=width, stop=stop, words=words).values
        tables.append(table)
        if table.shape != tables[0].shape or np.abs(table - tables[0])[:, :3].max() > assemble.SAME:
            cause = "this frequency has other points than the first, or is cut off"
            raise source.error(cause, block.start())
    require_whole_last_number(source)
    stated = [_value(source, block) for block in blocks]
    values = units.from_parts(*(np.array(tables)[..., first::2] for first in (3, 4)))
    points_m = units.convert(tables[0][:, :3], "length", hints.length_unit or "m")
    freq_hz = frequency_blocks.frequencies(source, hints, stated, len(stated))
    return vectors.near_field(source, freq_hz, points_m, values)


def _value(source: TextFile, line: re.Match[bytes]) -> float:
    found = _QUANTITY.fullmatch(line[2].decode("latin-1"))
    if not found or (number(found[1]) or 0) <= 0:
        raise source.error("expected a number above zero", line.start())
    return frequency_blocks.in_hertz(found[1], found[2] or "hz") or 0.0


def _layout(source: TextFile, stop: int) -> tuple[Dialect, int]:
    """Commas, unless a spreadsheet has changed them; and 16 columns, or 10 without H."""
    first = next(Dialect().records(source, source.position, stop), None)
    line = source.text(first.at, first.end) if first else ""
    dialect = Dialect(
        "," if "," in line and ";" not in line and ("." in line or "\t" not in line) else None
    )
    return dialect, 10 if len([*filter(None, dialect.split(line))]) == 10 else 16
