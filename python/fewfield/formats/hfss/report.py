"""HFSS reports (.csv). Most hold no phase; those with complex rETheta and rEPhi are patterns."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import keyword
from fewfield.fields import FarField
from fewfield.formats.csv import csv_header
from fewfield.formats.hints import Hints
from fewfield.formats.tables import assemble, frequency_blocks, patterns, units
from fewfield.formats.tables.cells import Dialect, number
from fewfield.formats.tables.rows import Rows, read_rows
from fewfield.formats.tables.text_file import TextFile

_QUANTITY = re.compile(
    r"\b(?:(?:re|dir|(?:realized)?gain)(?:total|theta|phi|[lr]hcp|l3[xy])|axialratiovalue)\b"
    r"|\bpeak(?:realizedgain|gain|directivity)\b|\b(?:active)?(?:[syz]t?\(\w[\w:]*,|vswrt?\()",
    re.IGNORECASE,
)
_TITLE = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\])?(?:\s+-\s+(\w+=.*))?", re.DOTALL)
_SETTING = re.compile(r"(\w+)='([^']*?)([a-z]*)'")
_PART = re.compile(r"(re|im|mag|abs|c?ang_(?:deg|rad)(?:_val)?)\((retheta|rephi)\)")
_VARIABLES: dict[str, units.Kind] = {"freq": "frequency", "theta": "angle", "phi": "angle"}
_LONGEST_TITLE = 20
_ADVICE = "report re and im of rETheta and rEPhi, or export the far field as .ffd"


class _Title(NamedTuple):
    """The parts of a title such as ``re(rEPhi) [mV] - Freq='2GHz'``, in lower case."""

    place: int
    name: str
    unit: str
    setting: str


def recognise(source: TextFile) -> bool:
    """Whether a header names quantities of HFSS, and no field in the library's own terms."""
    if not _header(source):
        return False
    if not (own := csv_header.find(source)):
        return True
    others = replace(own, titles=[title for title in own.titles if not _QUANTITY.search(title)])
    return not any(name.startswith(("e_", "value")) for name in others.quantities)


def read(source: TextFile, hints: Hints) -> FarField:
    """Read the pattern of a long or a wide report."""
    at, dialect, titles = _header(source) or (0, Dialect(), [])
    columns = [_column(place, title) for place, title in enumerate(titles)]
    traces: dict[str, dict[tuple[str, str], _Title]] = defaultdict(dict)
    for column in columns:
        if match := _PART.fullmatch(column.name):
            part = "phase" if "ang" in match[1] else match[1].replace("abs", "mag")
            traces[column.setting][match[2], part] = column
    if not traces or not all(map(_is_complex, traces.values())):
        held = next((title for title in titles if _QUANTITY.search(title)), "")
        cause = f"this HFSS report (of {held[:60]!r}) holds no complex field with its phase"
        raise source.error(f"{cause}; {_ADVICE}", at)

    swept = {column.name: column for column in columns if column.name in _VARIABLES}
    used = [*swept.values(), *(column for trace in traces.values() for column in trace.values())]
    source.position = source.line_end(at)
    rows = read_rows(source, dialect, {c.place: titles[c.place] for c in used}, width=len(titles))
    table = _Report(rows, dict(zip(used, rows.values.T, strict=True)), swept, hints, at)
    freq, theta, phi = (np.concatenate([table.variable(n, s) for s in traces]) for n in _VARIABLES)
    e_theta, e_phi = (
        np.concatenate([table.component(name, trace) for trace in traces.values()])
        for name in ("retheta", "rephi")
    )
    if len(np.unique(np.c_[freq, theta, phi], axis=0)) < len(freq):
        cause = "a direction is listed twice at one frequency; report one variation of the design"
        raise source.error(cause, at)
    stated, order = assemble.by_frequency(
        freq, np.c_[theta, phi], lambda row, cause: rows.error(row % len(rows.values), cause)
    )
    has_freq = "freq" in swept or any("freq='" in setting for setting in traces)
    return patterns.far_field(
        frequency_blocks.frequencies(
            source, hints, stated.tolist() if has_freq else [], len(stated)
        ),
        [patterns.Block(theta[i], phi[i], e_theta[i], e_phi[i]) for i in order],
        lambda _, cause: source.error(cause, at),
    )


def _header(source: TextFile) -> tuple[int, Dialect, list[str]] | None:
    """The last line before the numbers that names a quantity: its place, dialect and titles."""
    found = None
    for at, line in islice(source.head_lines(), _LONGEST_TITLE):
        if number(re.split(r"[,;\t|]", line)[0].strip('" ')) is not None:
            break
        if _QUANTITY.search(line) and "[" in line and not line.startswith(("#", "*", "/", "!")):
            dialect = Dialect(next((mark for mark in "\t;|" if mark in line), ","), "#")
            if len(titles := dialect.split(line)) > 1:
                found = at, dialect, titles
    return found


def _column(place: int, title: str) -> _Title:
    match = _TITLE.fullmatch(" ".join(title.lower().split()))
    name, unit, setting = match.groups("") if match else ("", "", "")
    return _Title(place, name.replace(" ", ""), unit.strip(), setting)


def _is_complex(trace: dict[tuple[str, str], _Title]) -> bool:
    return all(
        {(name, "re"), (name, "im")} <= trace.keys()
        or {(name, "mag"), (name, "phase")} <= trace.keys()
        for name in ("retheta", "rephi")
    )


class _Report(NamedTuple):
    """The numbers of a report, from which each trace takes its own in the library's units."""

    rows: Rows
    values: dict[_Title, Reals]
    swept: dict[str, _Title]
    hints: Hints
    header_at: int

    def variable(self, name: str, setting: str) -> Reals:
        """A variable of one trace, from its column or from the setting in the trace's title."""
        kind, ones = _VARIABLES[name], np.ones(len(self.rows.values))
        if column := self.swept.get(name):
            return self._converted(self.values[column], kind, column.unit, name)
        for key, cell, unit in _SETTING.findall(setting):
            if key == name and (value := number(cell)) is not None:
                return self._converted(value * ones, kind, unit, name)
        if name == "freq":
            return ones
        cause = f"the report does not state {name}; sweep both Theta and Phi in it"
        raise self.rows.source.error(cause, self.header_at)

    def component(self, name: str, trace: dict[tuple[str, str], _Title]) -> Complexes:
        """One complex component of a trace, in volts."""
        if (name, "re") in trace and (name, "im") in trace:
            return units.from_parts(self._volts(trace[name, "re"]), self._volts(trace[name, "im"]))
        phase = trace[name, "phase"]
        unit = phase.unit or ("rad" if "_rad" in phase.name else "deg")
        angle = np.radians(self._converted(self.values[phase], "angle", unit, phase.name))
        return np.asarray(self._volts(trace[name, "mag"]) * np.exp(1j * angle))

    def _volts(self, column: _Title) -> Reals:
        # HFSS leaves the unit empty when the values are in SI, and picks a prefix otherwise.
        scale = {"kv": 1e3, "uv": 1e-6, "nv": 1e-9, "pv": 1e-12, "fv": 1e-15, "": 1}.get(
            column.unit
        )
        if scale:
            return self.values[column] * scale
        return self._converted(self.values[column], "field", column.unit, column.name)

    def _converted(self, values: Reals, kind: units.Kind, unit: str, name: str) -> Reals:
        hinted = self.hints.angle_unit if kind == "angle" else None
        if symbol := units.symbol(kind, unit or hinted or ""):
            return units.convert(values, kind, symbol)
        cause = f"has the unknown unit {unit!r}" if unit else "has no unit"
        advice = (
            f"give {keyword('angle_unit=')}"
            if kind == "angle" and not unit
            else "correct its title"
        )
        raise self.rows.source.error(f"column {name!r} {cause}; {advice}", self.header_at)
