"""Spherical wave files (.sph) of TICRA and Feko: a header and coefficients for each frequency."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from fewfield._support import checks, text
from fewfield._support.arrays import Complexes, Indices
from fewfield._support.errors import InputError, warn
from fewfield.fields import FarField, NearField
from fewfield.fields.waves import classical, mode_fields
from fewfield.fields.waves.wave_series import WaveSeries
from fewfield.formats.hints import Hints
from fewfield.formats.tables import frequency_blocks, lattice, output
from fewfield.formats.tables.cells import Dialect, Record, next_numbers, number
from fewfield.formats.tables.rows import read_rows, require_whole_last_number
from fewfield.formats.tables.text_file import TextFile
from fewfield.linalg.operator import squared

_DIALECT = Dialect()
_COLUMNS = ["Re Q1", "Im Q1", "Re Q2", "Im Q2"]
_HEADER_LINES, _MOST_TITLES = 8, 6
# A file holds Hansen's Q, which is for exp(-iwt), over this.
_UNIT = np.sqrt(8 * np.pi)
_TICRA = re.compile(r"freq\w*\W*\[(?P<unit>\w+)\][\s:;\"]*(?P<value>[-+.,\de]+)", re.IGNORECASE)
_FEKO = re.compile(
    r"frequency\W*=[\s;\"]*(?P<value>[-+.,\de]+)\W*(?P<unit>[kmg]?hz)", re.IGNORECASE
)
_POWER_TOLERANCE = 1e-3


def recognise(source: TextFile) -> bool:
    """Whether it starts with the header of a block."""
    return _header(source, 0) is not None


def read(source: TextFile, hints: Hints) -> FarField:
    """The far field of the waves, on a grid that resolves them."""
    return read_waves(source, hints)._pattern()


def read_waves(source: TextFile, hints: Hints) -> WaveSeries:
    """Every block."""
    blocks, stated = list[Complexes](), list[float]()
    while not blocks or next(_DIALECT.records(source, source.position, len(source.data)), None):
        if (header := _header(source, start := source.position)) is None:
            cause = (
                "expected the header of a .sph block, with NTHE NPHI NMAX MMAX on its third line"
            )
            raise source.error(f"{cause}; the file is damaged or cut off", start)
        sizes, first = header
        max_n, max_m = (int(value) for value in _numbers(sizes)[2:4])
        if not max_m <= max_n <= len(source.data) / 8 / (max_m + 1) or max_n < 1:
            cause = f"NMAX {max_n} and MMAX {max_m} do not fit the file; it is damaged or cut off"
            raise source.error(cause, sizes.at)
        mode_fields.require_order(max_n)
        words = source.text(start, first.at)
        if match := _TICRA.search(words) or _FEKO.search(words):
            stated += filter(
                None, [frequency_blocks.in_hertz(match["value"].strip(","), match["unit"])]
            )
        source.position = first.at
        blocks.append(_block(source, max_n, max_m))
    require_whole_last_number(source)
    freq_hz = frequency_blocks.frequencies(source, hints, stated, len(blocks))
    source.require(2.0 * len(blocks) * max(block.nbytes for block in blocks))
    return WaveSeries(freq_hz, mode_fields.stacked(blocks))


def _numbers(record: Record) -> list[float]:
    values = [value for value in map(number, record.cells) if value is not None]
    return values if len(values) == len(record.cells) else []


def _header(source: TextFile, start: int) -> tuple[Record, Record] | None:
    """Its line of sizes, and the first line after it. Lines of text may be lost, or added."""
    records = list(
        islice(_DIALECT.records(source, start, start + 10_000), _MOST_TITLES + _HEADER_LINES)
    )
    rows = [_numbers(record) for record in records]
    for place, sizes in enumerate(rows[: _MOST_TITLES + 1]):
        if len(sizes) in (4, 5) and all(size.is_integer() and size >= 0 for size in sizes):
            for later in range(place + 3, len(rows) - 1):
                unused = sum(len(row) == 5 for row in rows[place + 1 : later])
                is_apart = all(len(row) in (0, 5) for row in rows[place + 1 : later])
                if unused == 2 and is_apart and len(rows[later]) == 2 and rows[later][0] == 0:
                    return (records[place], records[later]) if len(rows[later + 1]) == 4 else None
    return None


def _places(m: int, max_n: int, max_m: int) -> tuple[Indices, Indices]:
    """The row and the degree of each line under one |m|."""
    signs, degrees = [-1, 1] if m else [1], np.arange(max(m, 1), max_n + 1)
    return np.tile(max_m + m * np.array(signs), len(degrees)), degrees.repeat(len(signs))


def _block(source: TextFile, max_n: int, max_m: int) -> Complexes:
    q, stated = np.zeros((2, 2 * max_m + 1, max_n + 1), complex), 0.0
    for m in range(max_m + 1):
        listed, power = next_numbers(source, _DIALECT, 2, f"the line of m = {m} and its power")
        if listed != m:
            raise source.error(f"expected m = {m}, found {listed:g}", source.position - 1)
        rows, degrees = _places(m, max_n, max_m)
        values = read_rows(source, _DIALECT, _COLUMNS, count=len(rows)).values
        q[:, rows, degrees], stated = (values[:, ::2] - 1j * values[:, 1::2]).T, stated + power
    if stated and abs((found := squared(q).sum() / 2) - stated) > _POWER_TOLERANCE * stated:
        warn(
            "stated_power",
            f"{source.path}: the coefficients of a block hold {found / stated:.4g} times the power "
            "that it states; the file may be damaged, or scaled in another way than TICRA's",
        )
    return q * _UNIT


def write(field: FarField | NearField | WaveSeries, dialect: str = "ticra") -> Iterator[str]:
    """The text of waves, or of the waves of a pattern on a full equiangular grid."""
    is_feko = checks.choice("dialect", dialect, ("ticra", "feko")) == "feko"
    waves = (
        field if isinstance(field, WaveSeries) else _waves_of(lattice.require_far(field, ".sph"))
    )
    if (
        known := field._uncertainty if not isinstance(field, NearField) else None
    ) and not known.valid.all():
        warn(
            "partial_sphere",
            "a .sph file cannot mark the valid region, and this field is not valid everywhere",
        )
    max_n, max_m = waves.order, waves._max_m
    sizes = 2 * max(max_n, 2), 2 * max(max_m, 1) + 2, max_n, max_m, *[1] * is_feko
    for freq_hz, q in zip(waves.freq_hz, waves.coefficients, strict=True):
        yield f"Spherical waves from fewfield, Freq [GHz]: {freq_hz / 1e9:.15g}\nSWE\n"
        yield "".join(f"{size:6d}" for size in sizes) + f"\n Frequency = {freq_hz:.15E} Hz\n"
        yield (" 0.0E+00" * 5 + "\n") * 2 + (" \n" if is_feko else "SWEP_DUMMY_FILE_NAME\n") * 2
        for m in range(max_m + 1):
            te, tm = part = q[:, *_places(m, max_n, max_m)].conj() / _UNIT
            yield f"{m:6d} {squared(part).sum() / 2:23.16E}\n"
            yield from output.format_rows(
                " %23.16E" * 4 + "\n", [te.real, te.imag, tm.real, tm.imag]
            )


def _waves_of(far: FarField) -> WaveSeries:
    if (scan := classical.scan_of(far)) is None:
        raise InputError(
            f"a .sph file needs both components on an equiangular grid over the whole sphere, with "
            f"both poles; fit other samples at {text.band(far.freq_hz)} with SphericalWaves.fit"
        )
    found = classical.transform_pattern(scan, far, [None] * len(far.freq_hz))
    classical.warn_of_doubts(scan, far.freq_hz, found)
    return WaveSeries(far.freq_hz, mode_fields.stacked([each.coefficients for each in found]))
