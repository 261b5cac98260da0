"""The columns that a field needs, from the file or from hints, in the library's units."""

from collections import Counter
from collections.abc import Collection, Mapping

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import keyword
from fewfield.formats.csv import cell_words
from fewfield.formats.csv.column_names import is_reading
from fewfield.formats.csv.csv_header import Column, Header
from fewfield.formats.csv.wide_table import LEAST_HZ
from fewfield.formats.hints import Hints
from fewfield.formats.tables import assemble, units

HEADER_ADVICE = (
    "a CSV table needs a header row such as "
    "freq_hz,x_m,y_m,z_m,pol_x,pol_y,pol_z,value_re,value_im or "
    "freq_hz,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im"
)
PROBE = ("pol_x", "pol_y", "pol_z")
# The columns that a hint can stand for.
_HINTS = {
    "freq": "freq_hz",
    "z": "z_m",
    "radius": "radius_m",
    **dict.fromkeys(PROBE, "polarization"),
}
# An angle with no unit is in degrees if it passes this, which none in radians does.
_FULL_TURN = 6.3


class Table:
    """The `quantities` and complex `readings` under a header. One error names all missing hints.

    `hinted` values stand for columns, and must agree with those that there are. If it
    `may_lack_phase`, a reading can be a magnitude alone.
    """

    def __init__(
        self,
        header: Header,
        hints: Hints,
        hinted: Mapping[str, float],
        quantities: Collection[str],
        readings: Collection[str] = (),
        may_lack_phase: bool = False,
    ) -> None:
        self._header, self._hints, self._missing = header, hints, dict(header.missing)
        self._columns: dict[str, Column] = {}
        for name in readings:
            self._columns |= _reading_columns(header, name, may_lack_phase)
        for name in quantities:
            if column := header.column(name):
                self._columns[name] = column
            elif name not in hinted:
                if name not in _HINTS:
                    raise header.error(f"there is no column for {name}; {HEADER_ADVICE}")
                what = "the polarisation" if name in PROBE else name
                self._missing.setdefault(
                    _HINTS[name], f"{'there is ' * (not self._missing)}no column for {what}"
                )

        names = sorted(self._columns, key=lambda name: self._columns[name].place)
        listed, self.fault = header.rows([self._columns[name].place for name in names])
        self._values = dict(zip(names, listed.T, strict=True))
        self._values = {name: self._converted(name) for name in names}
        if self._missing:
            raise header.source.missing_all(self._missing, header.at)
        for name, value in hinted.items():
            given = self._values.setdefault(name, np.full(len(listed), value))
            differs = ~np.isclose(given, value, rtol=1e-9, atol=assemble.SAME)
            hint = keyword(f"{_HINTS.get(name, name)}=")
            assemble.refuse(differs, self.fault, f"{name} contradicts the hint {hint}")

    def __getitem__(self, name: str) -> Reals:
        return self._values[name]

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def stack(self, names: Collection[str]) -> Reals:
        """Several columns side by side."""
        return np.column_stack([self[name] for name in names])

    @property
    def lacks_phase(self) -> bool:
        """Whether any reading is a magnitude alone."""
        stems = Counter(name.rpartition("_")[0] for name in self._columns if is_reading(name))
        return 1 in stems.values()

    def reading(self, name: str) -> Complexes:
        """The complex value in each row, or NaN where none was taken."""
        parts = [part for part in self._columns if part.rpartition("_")[0] == name]
        both = self.stack(parts)
        if len(parts) == 1:
            both = np.column_stack([both, np.where(np.isfinite(both), 0, both)])
        for part, own, other in zip(parts, both.T, both.T[::-1], strict=False):
            half = (own == cell_words.EMPTY) & np.isfinite(other)
            title = self._columns[part].title
            assemble.refuse(
                half, self.fault, f"column {title!r} is empty; fill it in, or delete the row"
            )
        taken = np.isfinite(both[:, 0]) & np.isfinite(both[:, 1])
        if not taken.any():
            title, state = (
                self._columns[parts[0]].title,
                "is empty" if np.isinf(both[0, 0]) else "has no value",
            )
            raise self.fault(0, f"column {title!r} {state}, and no row has a reading; fill them in")
        first, second = np.where(taken[:, None], both, 0).T
        if parts[0].endswith("_re"):
            values = units.from_parts(first, second)
        elif parts[0].endswith("_db") or (parts[0].endswith("_level") and self._in_db(first)):
            values = assemble.from_db(first, second, self.fault)
        else:
            values = assemble.from_magnitude(first, second, self.fault)
        return np.where(taken, values, np.nan)

    def _in_db(self, levels: Reals) -> bool:
        return self._hints.own.get("level_unit", "db" if (levels < 0).any() else "") == "db"

    def _converted(self, name: str) -> Reals:
        (_, title, kind, unit), values = self._columns[name], self._values[name]
        hinted = {"length": self._hints.length_unit, "angle": self._hints.angle_unit}.get(kind)
        if unit and hinted not in (None, unit):
            raise self._header.error(f"column {title!r} contradicts {kind}_unit={hinted!r}")
        if (
            name.endswith("_level")
            and "level_unit" not in self._hints.own
            and not (values < 0).any()
        ):
            self._missing["level_unit"] = f"column {title!r} may be in 'db' or 'linear'"
        if not (unit := unit or hinted or self._evident_unit(name)):
            if kind in ("length", "angle"):
                self._missing.setdefault(f"{kind}_unit", f"column {title!r} has no unit")
            elif kind in ("frequency", "power"):
                known = ", ".join(units.symbols(kind))
                raise self._header.error(
                    f"column {title!r} has no unit; end its name in one of {known}"
                )
            return values
        converted = units.convert(values, kind, unit)
        return (
            np.where(values >= cell_words.FIRST_POLARISATION, values, converted)
            if name == "chi"
            else converted
        )

    def _evident_unit(self, name: str) -> str | None:
        kind, values = self._columns[name].kind, self._values[name]
        sizes = np.abs(values[np.isfinite(values)])
        if kind == "frequency":
            return "hz" if sizes.min() >= LEAST_HZ else None
        return "deg" if kind == "angle" and not 0 < sizes.max(initial=0) <= _FULL_TURN else None


def _reading_columns(header: Header, name: str, may_lack_phase: bool) -> dict[str, Column]:
    """The two columns of a complex value. Of several forms, the exact one is taken."""
    levels = [("db",), ("abs",), ("level",)]
    for parts in ("re", "im"), *((*each, "phase") for each in levels), *levels * may_lack_phase:
        pair = [f"{name}_{part}" for part in parts]
        if header.quantities.issuperset(pair):
            return {part: column for part in pair if (column := header.column(part))}
    raise header.error(complex_advice(header, name))


def complex_advice(header: Header, name: str) -> str:
    """For a reading that has too few columns."""
    return (
        f"the complex {name} needs the columns {name}_re and {name}_im, or {name}_db and "
        f"{name}_deg; the header has {', '.join(map(repr, header.titles)):.300}"
    )
