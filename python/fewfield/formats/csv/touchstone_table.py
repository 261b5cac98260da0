"""Scans with one Touchstone file for each position, listed in a table or placed by their names."""

import csv
import io
import re
from pathlib import Path

import numpy as np

from fewfield._support import progress
from fewfield._support.errors import FileError, InputError
from fewfield.formats.csv.column_names import meaning
from fewfield.formats.csv.csv_header import Header, Listed
from fewfield.formats.hints import Check
from fewfield.formats.tables.text_file import TextFile
from fewfield.formats.touchstone import is_touchstone, read_network

_FIELD = re.compile(r"\{([^{}]*)\}")
# A file name may have m for a minus sign, and p for a decimal point.
_NUMBER = r"([+m-]?\d+(?:[.p]\d+)?)"


def _ports(name: str, value: object) -> tuple[int, int]:
    if not (match := re.fullmatch(r"s([1-9])([1-9])", str(value).lower())):
        raise InputError(f"{name} must be such as 'S21', not {value!r}")
    return int(match[1]) - 1, int(match[2]) - 1


HINTS: dict[str, Check] = {"parameter": _ports}


def is_pattern(path: Path) -> bool:
    """Whether a name such as ``x{x_mm}_y{y_mm}.s2p`` stands for many files."""
    return is_touchstone(path) and bool(_FIELD.search(path.name)) and not path.exists()


def table_of(pattern: Path) -> TextFile:
    """The table that lists the files whose names fit, from the oldest."""
    parts = _FIELD.split(pattern.name)
    titles = parts[1::2]
    fields = [
        r"([a-z]+|\d+(?:[.p]\d+)?|[+m-]\d+)"
        if (meaning(title) or [""])[0] == "chi"
        else _NUMBER
        if title
        else r"(.*?)"
        for title in titles
    ]
    parts[::2], parts[1::2] = map(re.escape, parts[::2]), fields
    try:
        paths = sorted(
            pattern.parent.iterdir(), key=lambda path: (path.lstat().st_mtime, path.name)
        )
    except OSError as error:
        raise FileError(f"{pattern}: cannot read: {error.strerror}") from error
    fitting = [m for path in paths if (m := re.fullmatch("".join(parts), path.name, re.IGNORECASE))]
    if not fitting:
        raise FileError(f"{pattern}: no file in the folder has such a name")
    table = csv.writer(text := io.StringIO())
    table.writerow([*titles, "file"])
    for match in fitting:
        cells = (
            re.sub(r"(?<=\d)p", ".", re.sub(r"^m(?=\d)", "-", c.lower())) for c in match.groups()
        )
        table.writerow([*cells, match[0]])
    return TextFile(pattern, content=text.getvalue().encode(errors="replace"))


def with_readings(header: Header, ports: tuple[int, int]) -> Header:
    """A row for each frequency of each file that a table names, beside it or by a full path."""
    source, named = header.source, header.column("file")
    assert named
    places = [i for i, title in enumerate(header.titles) if meaning(title) and i != named.place]
    listed, fault = header.rows(places)
    records = header.dialect.records(source, header.end, len(source.data))
    names = ["".join(record.cells[named.place : named.place + 1]) for record in records]
    sweeps: list[np.ndarray] = []
    for row, name in enumerate(progress.track("Touchstone files", names)):
        if not is_touchstone(path := source.path.parent / name.replace("\\", "/")):
            raise fault(row, f"{name!r} is not the name of a Touchstone file")
        network = read_network(path)
        if max(ports) >= network.nports:
            raise fault(row, f"{name!r} has {network.nports} ports; give another parameter=")
        if not sweeps:
            freq_hz = network.f
            source.require(100.0 * len(names) * len(freq_hz) * (len(places) + 3))
        if len(network.f) != len(freq_hz) or not np.allclose(network.f, freq_hz, 1e-9, 0):
            raise fault(row, f"{name!r} has other frequencies than {names[0]!r}")
        sweeps.append(network.s[:, *ports])
    values = np.ravel(sweeps)
    columns = (
        listed.repeat(len(freq_hz), axis=0),
        np.tile(freq_hz, len(names)),
        values.real,
        values.imag,
    )
    return Listed(
        *(source, header.at, header.end, header.dialect),
        [*(header.titles[i] for i in places), "freq_hz", "re", "im"],
        np.column_stack(columns),
        lambda row, cause: fault(row // len(freq_hz), cause),
    )
