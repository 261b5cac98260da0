"""The library's own CSV: a header row, then one row per frequency and sample."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fewfield._support import checks, progress
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.errors import InputError, keyword
from fewfield.fields import Directions, FarField, NearField, Positions
from fewfield.formats.csv import csv_header, uncertainty_columns
from fewfield.formats.csv.csv_header import POWERS, Column, Header
from fewfield.formats.hints import Hints
from fewfield.formats.tables import assemble, output, units
from fewfield.formats.tables.text_file import TextFile

HEADER_ADVICE = (
    "a CSV table needs a header row such as "
    "freq_hz,x_m,y_m,z_m,pol_x,pol_y,pol_z,value_re,value_im or "
    "freq_hz,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im"
)
_ANGLES = ("theta", "phi")
_POINT = ("x", "y", "z")
_PROBE = ("pol_x", "pol_y", "pol_z")
_COMPONENTS = ("e_theta", "e_phi")
# The columns that a hint can stand for.
_HINTS = {"freq": "freq_hz", "z": "z_m", **dict.fromkeys(_PROBE, "polarization")}


def recognise(source: TextFile) -> bool:
    """Whether a line near the top names the columns."""
    return csv_header.find(source) is not None


def read(source: TextFile, hints: Hints) -> FarField | NearField:
    """Read a near or a far field, as the columns tell."""
    header = csv_header.find(source)
    if header is None:
        raise source.error(HEADER_ADVICE)
    return read_under(header, hints)


def read_under(header: Header, hints: Hints) -> FarField | NearField:
    """Read the rows that a header describes."""
    found = header.quantities
    has_components = any(name.startswith(_COMPONENTS) for name in found)
    if "theta" in found and (has_components or "x" not in found):
        return _far_field(header, hints)
    return _near_field(header, hints)


def read_layout(header: Header, hints: Hints) -> Directions | Positions:
    """The positions in a table, whatever else it holds. Each is read along the scanner's axes."""
    names = _POINT if "x" in header.quantities else _ANGLES
    # The frequency plays no part, so a table need not have it.
    wanted = hints if "freq" in header.quantities else replace(hints, freq_hz=1.0)
    listed = _Table(header, wanted, list(names), ()).stack(names)
    places = listed[np.sort(np.unique(listed, axis=0, return_index=True)[1])]
    return Positions(places) if names is _POINT else Directions(*places.T)


def _far_field(header: Header, hints: Hints) -> FarField:
    for name in ("z_m", "polarization", "length_unit"):
        if getattr(hints, name) is not None:
            raise header.error(f"the hint {name}= has no use in a far field; leave it out")
    powers = [name for name in POWERS if name in header.quantities]
    kept = [name for name in uncertainty_columns.NAMES if name in header.quantities]
    kept *= "in_valid_region" in kept
    table = _Table(header, hints, [*_ANGLES, *powers, *kept], _COMPONENTS)
    freq, rows = table.arrange(_ANGLES)
    for name in powers:
        power = table[name]
        assemble.refuse(power <= 0, table.fault, f"{name} must be above zero")
        differs = np.zeros(len(power), dtype=bool)
        differs[rows] = power[rows] != power[rows[:, :1]]
        assemble.refuse(differs, table.fault, f"{name} changes within one frequency")
    theta, phi = (table[name][rows[0]] for name in _ANGLES)
    e_theta, e_phi = (table.reading(name)[rows] for name in _COMPONENTS)
    powers_w = {f"{name}_w": table[name][rows[:, 0]] for name in powers}
    far = FarField(freq, theta, phi, e_theta, e_phi, **powers_w)
    return uncertainty_columns.restored(far, {name: table[name][rows] for name in kept})


def _near_field(header: Header, hints: Hints) -> NearField:
    table = _Table(header, hints, [*_POINT, *_PROBE], ("value",))
    probe = table.stack(_PROBE)
    worst = int(np.abs(np.linalg.norm(probe, axis=1) - 1).argmax())
    try:
        checks.unit_vectors("polarization", probe[worst], 1)
    except InputError:
        cause = f"(pol_x, pol_y, pol_z) has length {np.linalg.norm(probe[worst]):.4g}"
        raise table.fault(worst, f"{cause}; give a unit vector") from None
    freq, rows = table.arrange(_POINT + _PROBE)
    points = table.stack(_POINT)[rows[0]]
    return NearField(freq, points, probe[rows[0]], table.reading("value")[rows])


class _Table:
    """The columns that a field needs, from the file or from hints, in the library's units."""

    def __init__(
        self, header: Header, hints: Hints, quantities: list[str], readings: tuple[str, ...]
    ) -> None:
        hinted = _hinted(header, hints)
        columns: dict[str, Column] = {}
        for name in readings:
            columns |= _reading_columns(header, name, hints)
        for name in ("freq", *quantities):
            if column := header.column(name, hints):
                columns[name] = column
            elif name not in hinted:
                cause = f"there is no column for {name}"
                if name in _HINTS:
                    raise header.source.missing(cause, _HINTS[name], ", or add one", header.at)
                raise header.error(f"{cause}; {HEADER_ADVICE}")

        columns = dict(sorted(columns.items(), key=lambda item: item[1].index))
        listed, self.fault = header.rows(
            {column.index: column.title for column in columns.values()},
            decibels=[
                column.index
                for name, column in columns.items()
                if name.removesuffix("_db") in readings
            ],
        )
        self._values = {
            name: units.convert(values, column.kind, column.unit) if column.unit else values
            for (name, column), values in zip(columns.items(), listed.T, strict=True)
        }
        for name, value in hinted.items():
            given = self._values.setdefault(name, np.full(len(listed), value))
            differs = ~np.isclose(given, value, rtol=1e-9, atol=assemble.SAME)
            hint = keyword(f"{_HINTS[name]}=")
            assemble.refuse(differs, self.fault, f"{name} contradicts the hint {hint}")

    def __getitem__(self, name: str) -> Reals:
        return self._values[name]

    def stack(self, names: tuple[str, ...]) -> Reals:
        """Several columns side by side."""
        return np.column_stack([self[name] for name in names])

    def arrange(self, coordinates: tuple[str, ...]) -> tuple[Reals, Indices]:
        """The frequencies, and the row of each frequency and sample."""
        return assemble.by_frequency(self["freq"], self.stack(coordinates), self.fault)

    def reading(self, name: str) -> Complexes:
        """The complex value in each row."""
        if f"{name}_re" in self._values:
            return units.from_parts(self[f"{name}_re"], self[f"{name}_im"])
        if f"{name}_abs" in self._values:
            return assemble.from_magnitude(self[f"{name}_abs"], self[f"{name}_phase"], self.fault)
        return assemble.from_db(self[f"{name}_db"], self[f"{name}_phase"], self.fault)


def _hinted(header: Header, hints: Hints) -> dict[str, float]:
    values = {"freq": hints.freq_hz, "z": hints.z_m}
    if hints.polarization is not None:
        if len(hints.polarization) > 1:
            raise header.error("polarization= takes one direction; for more, use pol_x,pol_y,pol_z")
        values.update(zip(_PROBE, hints.polarization[0], strict=True))
    return {name: value for name, value in values.items() if value is not None}


def _reading_columns(header: Header, name: str, hints: Hints) -> dict[str, Column]:
    """The two columns of a complex value. Of several forms, the exact one is taken."""
    for parts in (("re", "im"), ("db", "phase"), ("abs", "phase")):
        pair = [f"{name}_{part}" for part in parts]
        if header.quantities.issuperset(pair):
            return {part: column for part in pair if (column := header.column(part, hints))}
    raise header.error(
        f"the complex {name} needs the columns {name}_re and {name}_im, or {name}_db and "
        f"{name}_deg; the header has {', '.join(map(repr, header.titles)):.300}"
    )


def write(field: FarField | NearField, db: bool = False) -> Iterator[str]:
    """The text of a field. Each number has the fewest digits that read back exactly."""
    checks.instance("db", db, bool, np.bool_)
    per_frequency = {"freq_hz": field.freq_hz}
    if isinstance(field, FarField):
        samples = {"theta_deg": field.theta_deg, "phi_deg": field.phi_deg}
        readings = {"e_theta": field.e_theta, "e_phi": field.e_phi}
        parts = ("re_v", "im_v")
        powers = {f"{name}_w": getattr(field, f"{name}_w") for name in POWERS}
        per_frequency |= {name: power for name, power in powers.items() if power is not None}
    else:
        coordinates = [*field.points_m.T, *field.polarization.T]
        samples = dict(zip(("x_m", "y_m", "z_m", *_PROBE), coordinates, strict=True))
        readings = {"value": field.values}
        parts = ("re", "im")
    titles = [f"{name}_{part}" for name in readings for part in (("db", "deg") if db else parts)]

    for i in progress.track("Writing", range(len(field.freq_hz))):
        columns = list(samples.values())
        for values in readings.values():
            columns += units.to_db(values[i]) if db else (values[i].real, values[i].imag)
        freq, *rest = (repr(float(values[i])) for values in per_frequency.values())
        cells, names = [freq, *["%r"] * len(columns), *rest], list(per_frequency)[1:]
        if isinstance(field, FarField):
            varying = uncertainty_columns.per_direction(field, i)
            fixed = uncertainty_columns.per_frequency(field, i)
            cells += [*["%r"] * len(varying), *(f"{value:g}" for value in fixed.values())]
            columns, names = [*columns, *varying.values()], [*names, *varying, *fixed]
        if not i:
            yield ",".join(["freq_hz", *samples, *titles, *names]) + "\n"
        template = ",".join(cells)
        yield from output.format_rows(template + "\n", columns)
