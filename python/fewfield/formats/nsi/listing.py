"""What every NSI2000 listing has: a header in prose, then one or two blocks of rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from fewfield._support import text
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.formats.tables import assemble, units
from fewfield.formats.tables.cells import Dialect, number
from fewfield.formats.tables.rows import read_rows, require_whole_last_number
from fewfield.formats.tables.text_file import TextFile

FLAGS = re.IGNORECASE | re.MULTILINE
NUMBER = r"([+-]?\d{1,20}(?:[.,]\d{0,20})?(?:[ed][+-]?\d{1,3})?)"
_MARKER = re.compile(rb"data\s{1,9}starts\s{1,9}on\s{1,9}next\s{1,9}line", re.IGNORECASE)
_SIGNATURE = re.compile(r"^[ \t\"]{0,9}NSI2000\s+V\d|^[^#\n]{0,200}starts on next line", FLAGS)
_AXES = re.compile(r" ?(x|[a-z]{2,12}) ?(?:\( ?(\w*) ?\))? ?([a-z]{1,12}) ?(?:\( ?(\w*) ?\))? ?amp")


@dataclass(frozen=True)
class NsiBlock:
    """The rows of one polarisation, each array (N,), with the axes in metres or degrees."""

    first: Reals
    second: Reals
    values: Complexes
    order: Indices
    """The rows in the order of their grid."""
    probe: int | None
    """1 for Pol-1 or P-pol, and 2 for Pol-2 or X-pol."""
    at: int


def recognise(source: TextFile) -> bool:
    """Whether the program's name, or its heading of a block, is at the top of the file."""
    return _SIGNATURE.search(source.head) is not None


class Listing:
    """The header of a listing, and where its blocks are."""

    def __init__(self, source: TextFile) -> None:
        starts = [source.data.rfind(b"\n", 0, m.start()) + 1 for m in _MARKER.finditer(source.data)]
        if not starts:
            cause = "the file ends before 'Data starts on next line'; it is cut off"
            raise source.error(cause, len(source.data))
        if len(starts) > 2:
            raise source.error("a third block starts here; list one frequency per file", starts[2])
        self.source, self.starts = source, starts
        self.header = _tidy(source.text(0, starts[0]))
        self.axes = self._axes(starts[0])[::2]

    def blocks(self, kind: units.Kind, hinted_unit: str | None) -> list[NsiBlock]:
        """Read the rows, whose axes are of a kind of unit."""
        stops = [*self.starts[1:], len(self.source.data)]
        spans = zip(self.starts, stops, strict=True)
        blocks = [self._block(*span, kind, hinted_unit) for span in spans]
        if len(blocks[-1].values) != len(blocks[0].values):
            cause = "the two blocks differ in length; the file is cut off"
            raise self.source.error(cause, stops[-1])
        require_whole_last_number(self.source)
        return blocks

    def frequency_hz(self) -> float:
        """The frequency of the selected beams."""
        # The title and the probe model name frequencies too, so only the table of beams counts.
        table = self.header.lower().partition("selected beam")[2].partition("field setup")[0]
        beams = re.findall(rf"^ ?\d+ (?:.{{0,200}}? )?{NUMBER} ?([kmgt]?hz)\b", table, FLAGS)
        found = sorted({freq for beam in beams if (freq := quantity("frequency", *beam))})
        if len(found) != 1:
            cause = f"beams of {text.band(found)}" if found else "no selected beam's frequency"
            raise self.source.missing(f"the header lists {cause}", "freq_hz")
        return found[0]

    def _heading(self, at: int) -> str:
        return _tidy(self.source.text(at, self.source.line_end(at))).lower()

    def _axes(self, at: int) -> Sequence[str]:
        """The name and the unit of each axis in turn."""
        match = _AXES.match(self._heading(at))
        if not match:
            raise self.source.error("expected the names of two axes, then Amp and Phase", at)
        return match.groups("")

    def _block(self, at: int, stop: int, kind: units.Kind, hinted_unit: str | None) -> NsiBlock:
        source, heading = self.source, self._axes(at)
        if heading[::2] != self.axes:
            raise source.error("this block has other axes than the first", at)
        source.position = source.line_end(at)
        names = [*map(str.title, self.axes), "Amp", "Phase"]
        rows = read_rows(source, Dialect(), names, stop=stop, decibels=[2])
        *axes, level, phase = rows.values.T
        for i, stated in enumerate(heading[1::2]):
            unit = hinted_unit or units.symbol(kind, stated)
            if not unit:
                fault = f"the unknown unit {stated!r}" if stated else "no unit"
                raise source.missing(f"column {names[i]!r} has {fault}", f"{kind}_unit", at=at)
            axes[i] = units.convert(axes[i], kind, unit)

        # Only the header can show that whole lines of the scan are missing.
        counts = [int(n) for n in re.findall(r"#pts ?= ?(\d{1,9})", self.header, FLAGS)]
        sizes = [nx * ny for nx, ny in zip(counts[::2], counts[1::2], strict=False)]
        if kind == "angle":
            sizes = sizes[:1]  # the others are those of the scan
        if sizes and len(level) < sizes[0] and len(level) not in sizes:
            cause = f"the block ends after {len(level):,} of the header's {sizes[0]:,} points"
            raise source.error(f"{cause}; the file is cut off", stop - 1)
        order = assemble.on_grid(axes[0], axes[1], rows.error)[2].ravel()

        label = re.search(r"\bpol-([12])|\b([px])-pol", self._heading(at))
        probe = {"1": 1, "p": 1, "2": 2, "x": 2}[label[1] or label[2]] if label else None
        return NsiBlock(
            axes[0], axes[1], assemble.from_db(level, phase, rows.error), order, probe, at
        )


def quantity(kind: units.Kind, digits: str, stated: str) -> float | None:
    """A number and its unit from the header, in the library's unit."""
    value, unit = number(digits), units.symbol(kind, stated)
    return float(units.convert(value, kind, unit)) if value and unit else None


def _tidy(prose: str) -> str:
    """With one blank wherever there were blanks, tabs, semicolons or quotes."""
    return re.sub(r'(?:[^\S\n]|[;"])+', " ", prose)
