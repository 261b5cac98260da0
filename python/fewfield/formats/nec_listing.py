"""The printed output of NEC-2, from nec2c, nec2++ or the Fortran original."""

import re
from dataclasses import dataclass, field

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield.fields import FarField
from fewfield.formats.hints import Hints
from fewfield.formats.tables import assemble, patterns, units
from fewfield.formats.tables.cells import Dialect, number
from fewfield.formats.tables.rows import read_rows
from fewfield.formats.tables.text_file import TextFile

_SIGNATURE = re.compile(
    r"numerical\s+electromagnetics\s+code|-\s{1,9}radiation\s+patterns\s+-", re.IGNORECASE
)
# These three are matched against the text in lower case.
_ITEM = re.compile(
    rb'\n[ \t"]*(?:(frequency|input\s+power|radiated\s+power)[ \t]*[:=][ \t;"]*([^\s;"]+)'
    rb'[ \t;"]+(?:mhz|watts)|-[- \t]{1,80}radiation\s+patterns)'
)
_RANGE = re.compile(rb"exp\(-jkr\)/r[:=]?\s*(\S+)\s+at\s+phase[:=]?\s*(\S+)")
# A line of words, a rule, or Fortran's mark for a new page.
_END = re.compile(rb'\n(?:[ \t;"]*(?:[a-z*|_]|-[ \t-])|1[ \t]*\n)')
_POWERS = {b"input": "accepted_power_w", b"radiated": "radiated_power_w"}
_COLUMNS = {0: "THETA", 1: "PHI", 7: "E(THETA)", 8: "its phase", 9: "E(PHI)", 10: "its phase"}
_HEADINGS_BYTES = 2000


@dataclass
class _Solution:
    """The tables of one frequency, as angles (N, 2) and components (N, 2)."""

    at: int
    powers: dict[str, float]
    angles: list[Reals] = field(default_factory=list)
    values: list[Complexes] = field(default_factory=list)


def recognise(source: TextFile) -> bool:
    """Whether the program's banner, or its heading of a pattern, is at the top of the file."""
    return _SIGNATURE.search(source.head) is not None


def read(source: TextFile, hints: Hints) -> FarField:
    """Read every pattern table. Those of one frequency are joined."""
    # The sense is blank in a null. Without it, all rows have the same eleven numbers.
    for sense in (b"LINEAR", b"RIGHT", b"LEFT"):
        for spelling in (sense, sense.lower(), sense.title()):
            source.data = source.data.replace(spelling, b"")
    solutions = _solutions(source)
    if not solutions:
        raise source.error("there is no table of RADIATION PATTERNS; run NEC with an RP card")
    found = list(solutions.values())
    powers = {
        name: [solution.powers[name] for solution in found]
        for name in _POWERS.values()
        if all(solution.powers.get(name, 0) > 0 for solution in found)
    }
    blocks = [_joined(source, solution) for solution in found]
    return patterns.far_field(
        list(solutions), blocks, lambda i, cause: source.error(cause, found[i].at), **powers
    )


def _solutions(source: TextFile) -> dict[float, _Solution]:
    solutions: dict[float, _Solution] = {}
    freq_hz, powers = None, dict[str, float]()
    lower = source.data.lower()
    for item in _ITEM.finditer(b"\n" + lower):
        at = item.start()
        if item[1] == b"frequency":
            # A comment can look like this line, so one without a number is no fault yet.
            value = number(item[2].decode("latin-1"))
            freq_hz, powers = float(units.convert(value, "frequency", "mhz")) if value else None, {}
        elif item[1]:
            powers = {**powers, _POWERS[item[1].split()[0]]: _number(source, item[2], at)}
        elif freq_hz is None:
            raise source.error("no line 'FREQUENCY = ... MHZ' comes before this pattern", at)
        else:
            solution = solutions.setdefault(freq_hz, _Solution(at, powers))
            if solution.powers != powers:
                raise _two_cases(source, at)
            angles, values = _table(source, lower, at)
            solution.angles.append(angles)
            solution.values.append(values)
    return solutions


def _table(source: TextFile, lower: bytes, at: int) -> tuple[Reals, Complexes]:
    units_at = lower.find(b"volts/m", at, at + _HEADINGS_BYTES)
    if units_at < 0:
        raise source.error("the pattern lacks its column headings; the file is cut off", at)
    source.position = source.line_end(units_at)
    end = _END.search(lower, source.position - 1)
    # NEC always prints something after a table, whose length it does not state.
    if end is None:
        raise source.error("the file ends inside a pattern; it is cut off", len(lower))
    rows = read_rows(source, Dialect(), _COLUMNS, width=11, stop=end.start() + 1)
    assemble.on_grid(rows.values[:, 1], rows.values[:, 0], rows.error)
    values = np.column_stack(
        [
            assemble.from_magnitude(rows.values[:, i], rows.values[:, i + 1], rows.error)
            for i in (2, 4)
        ]
    )
    if factor := _RANGE.search(lower, at, units_at):
        size, phase_deg = (_number(source, cell, factor.start()) for cell in factor.groups())
        values /= size * np.exp(1j * np.radians(phase_deg))
    return rows.values[:, :2], values


def _joined(source: TextFile, solution: _Solution) -> patterns.Block:
    angles, values = np.concatenate(solution.angles), np.concatenate(solution.values)
    _, first, same = np.unique(angles @ [1, 1j], return_index=True, return_inverse=True)
    if abs(values - values[first][same]).max() > 1e-3 * abs(values).max():
        raise _two_cases(source, solution.at)
    return patterns.Block(angles[first, 0], angles[first, 1], values[first, 0], values[first, 1])


def _two_cases(source: TextFile, at: int) -> Exception:
    cause = "this frequency is solved twice, with different results; run one case per file"
    return source.error(cause, at)


def _number(source: TextFile, cell: bytes, at: int) -> float:
    value = number(word := cell.decode("latin-1"))
    if value is None:
        raise source.error(f"{word[:40]!r} is not a finite number", at)
    return value
