"""A NEC-2 deck, read into `Wires` and what to solve them for."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from fewfield._support import checks
from fewfield._support.errors import FewfieldError, InputError, warn
from fewfield.fields import Directions
from fewfield.fields.geometry import spherical
from fewfield.fields.interpolation.coverage import fold
from fewfield.solvers.nec import deck_cards, deck_geometry, deck_loads
from fewfield.solvers.nec.wire_geometry import AnyLoad, Earth, Line
from fewfield.solvers.nec.wires import Wires
from fewfield.surrogates.response import Response

_CIRCUIT = ("GN", "EX", "LD", "TL")
# These choose what NEC-2 prints, or an approximation that is never made here.
_IGNORED = ("KH", "NE", "NH", "PT", "PQ", "PL", "CP")
# Any other card ends a group of sources, loads or lines.
_WITHIN_A_GROUP = ("PT", "PQ", "PL")
_CARDS = (*deck_geometry.CARDS, "GE", *_CIRCUIT, "EK", "FR", "RP", "XQ", *_IGNORED, "EN")
_MOST_FREQUENCIES = 100_000


class Deck:
    """One antenna under one excitation. Each EX card is a port.

    Parameters
    ----------
    text : str
    where : str
        Names the deck in errors.
    freq_hz : float, optional
        Takes the place of the FR cards.
    symbols : mapping, optional
        Take the place of the SY symbols with these names.
    """

    def __init__(
        self,
        text: str,
        where: str,
        freq_hz: float | None = None,
        symbols: Mapping[str, float] | None = None,
    ) -> None:
        self._where, self._geometry = where, deck_geometry.Geometry()
        self._joined: bool | None = None
        self._ground, self._executed = False, False
        self._earth: Earth | None = None
        self._drives: dict[tuple[int, int], complex] = {}
        self._loads: list[AnyLoad] = []
        self._lines: list[Line] = []
        self._band: list[float] = []
        self._s_hz: set[float] = set()
        self._pattern_hz: set[float] = set()
        self._angles: list[np.ndarray] = []
        self._extended_kernel, last = False, ""
        for line, card, fields in deck_cards.cards(text, where, _CARDS, symbols or {}):
            if card != last:
                self._start_group(line, card, fields)
            last = last if card in _WITHIN_A_GROUP else card
            try:
                if card not in _IGNORED:
                    self._apply(line, card, fields)
            except FewfieldError as error:
                raise type(error)(f"{where}, line {line}, {card}: {error}") from None
        if freq_hz is not None:
            self._s_hz, self._pattern_hz = {freq_hz}, {freq_hz}
        elif self._angles and not self._pattern_hz:
            raise InputError(f"{where}: no FR card comes before the RP card; add one")
        for card, found in ("GW", self._geometry.wires), ("EX", self._drives), ("FR", self._s_hz):
            if not found:
                raise InputError(f"{where}: the deck has no {card} card; add one")
        with self._naming_lines():
            self._wires = self._build()

    def solve(self, z0_ohm: float = 50.0) -> Response:
        """S at the frequencies of all FR cards; the pattern at those that an RP card follows."""
        s_hz, pattern_hz = sorted(self._s_hz), sorted(self._pattern_hz)
        with self._naming_lines():
            far = None
            if self._angles:
                angles = np.unique(np.round(fold(*np.hstack(self._angles)), 7), axis=1)
                drives = list(self._drives.values())
                run = self._wires.solve(
                    pattern_hz, Directions(*angles), drives_v=drives, z0_ohm=z0_ohm
                )
                if s_hz == pattern_hz:
                    return run
                far = run.far_field
            s = self._wires.solve(s_hz, z0_ohm=z0_ohm, pattern=False).s
        return Response(far, s, s_freq_hz=s_hz, z0_ohm=z0_ohm)

    def _start_group(self, line: int, card: str, fields: list[float]) -> None:
        """NEC-2 keeps only the last run of cards of each kind."""
        earlier: Any = {"EX": self._drives, "LD": self._loads, "TL": self._lines}.get(card)
        if earlier and not self._executed and (card, fields[0]) != ("LD", -1):
            earlier.clear()
            warn(
                "cards_replaced",
                f"{self._where}, line {line}: as in NEC-2, this {card} card replaces the earlier "
                "ones, since another card comes between; to keep all, put them in a row",
            )

    def _apply(self, line: int, card: str, fields: list[float]) -> None:
        is_geometry = card in (*deck_geometry.CARDS, "GE")
        if is_geometry != (self._joined is None):
            raise InputError(f"it must come {'before' if is_geometry else 'after'} the GE card")
        if self._executed and card in _CIRCUIT:
            raise InputError("it follows RP or XQ, and so starts a second case; keep one case")
        split = 2 if is_geometry else 4
        for value in fields[:split]:
            if value % 1:
                raise InputError(f"its first {split} fields must be whole numbers, not {value:g}")
        whole, reals = [int(value) for value in fields[:split]], fields[split:]
        match card:
            case "GE":
                self._joined = whole[0] > 0
            case "EK":
                self._extended_kernel = whole[0] != -1
            case "GN":
                self._set_ground(whole, reals)
            case "EX":
                self._add_source(whole, reals)
            case "LD":
                self._add_loads(whole, reals)
            case "TL":
                self._add_line(whole, reals)
            case "FR":
                self._set_band(whole, reals)
            case "RP":
                self._add_directions(whole, reals)
            case "XQ":
                if whole[0]:
                    raise InputError("its patterns are not supported; ask for them with RP")
            case _:
                self._geometry.apply(card, line, whole[0], whole[1], reals)
        self._executed |= card in ("RP", "XQ")

    def _set_ground(self, whole: list[int], reals: list[float]) -> None:
        kind = checks.count("the type of ground", whole[0], -1, 2)
        self._ground, self._earth = kind >= 0, None
        if kind in (0, 2):
            if whole[1] or any(reals[2:]):
                raise InputError("radial screens and second media are not supported")
            if reals[0] < 1 or reals[1] < 0:
                raise InputError("give a permittivity of at least 1, and a conductivity in S/m")
            self._earth = Earth(kind, *reals[:2])

    def _add_source(self, whole: list[int], reals: list[float]) -> None:
        if whole[0]:
            raise InputError(f"type {whole[0]} is not supported; use a voltage source, type 0")
        if (place := self._geometry.place(*whole[1:3])) in self._drives:
            raise InputError("that segment has a source already")
        # NEC-2 reads 0 V as 1 V.
        self._drives[place] = complex(*reals[:2]) or 1

    def _add_loads(self, whole: list[int], reals: list[float]) -> None:
        kind, tag, first, last = whole
        if kind == -1:
            self._loads.clear()
            return
        places = self._geometry.places(tag)
        if first or last:
            checks.count("the first segment", first, 1, len(places))
            checks.count("the last segment", last or first, first, len(places))
            places = places[first - 1 : last or first]
        for place, segment in zip(places, self._numbers(places), strict=True):
            wire = self._geometry.wires[place[0]]
            length_m = float(np.linalg.norm(wire.ends[1] - wire.ends[0])) / wire.segments
            self._loads.append(deck_loads.load(kind, reals, segment, length_m, wire.radius))

    def _add_line(self, whole: list[int], reals: list[float]) -> None:
        places = [self._geometry.place(*whole[:2]), self._geometry.place(*whole[2:])]
        start, end = self._numbers(places)
        ohm, length_m, *shunts = reals
        if start == end or not ohm or length_m < 0:
            raise InputError("a line needs two segments, an impedance, and a length from 0 up")
        self._lines.append(Line(start, end, abs(ohm), length_m, ohm < 0, tuple(shunts)))

    def _set_band(self, whole: list[int], reals: list[float]) -> None:
        steps = np.arange(checks.count("the count", whole[1] or 1, 1, _MOST_FREQUENCIES))
        start, step = reals[:2]
        with np.errstate(over="ignore", invalid="ignore"):
            mhz = start * step**steps if whole[0] == 1 else start + step * steps
        # Rounded, so that two cards that meet at a frequency agree on it.
        self._band = checks.frequencies(np.round(mhz * 1e6, 3), "the frequency").tolist()
        self._s_hz.update(self._band)

    def _add_directions(self, whole: list[int], reals: list[float]) -> None:
        if whole[0]:
            raise InputError(f"mode {whole[0]} is not supported; use the space wave, mode 0")
        n_theta, n_phi = (checks.count("the count of angles", n or 1) for n in whole[1:3])
        spherical.require_directions(n_theta * n_phi, 1)
        theta, phi = (
            reals[0] + reals[2] * np.arange(n_theta),
            reals[1] + reals[3] * np.arange(n_phi),
        )
        self._angles.append(np.round(np.reshape(np.meshgrid(theta, phi), (2, -1)), 7))
        self._pattern_hz.update(self._band)

    def _numbers(self, places: list[tuple[int, int]]) -> list[int]:
        """Counted over all wires."""
        starts = np.cumsum([0, *(wire.segments for wire in self._geometry.wires)])
        return [int(starts[wire]) + segment for wire, segment in places]

    def _build(self) -> Wires:
        wires = self._geometry.wires
        if self._ground and not self._joined:
            for index, wire in enumerate(wires):
                if abs(wire.ends[:, 2]).min() < wire.radius:
                    raise InputError(f"wire {index} touches the ground; join it with GE 1")
        low = any(abs(wire.ends[:, 2]).min() < wire.radius for wire in wires)
        if imaged := bool(self._joined and low and not self._ground):
            warn(
                "no_ground",
                f"{self._where}: GE 1 joins a wire to a ground, but no GN card puts one there, so "
                "NEC-2 solves it in free space; add GN 1, or use GE 0",
            )
        return Wires(
            [wire.ends for wire in wires],
            [wire.radius for wire in wires],
            [wire.segments for wire in wires],
            ports=list(self._drives),
            ground=self._ground,
        )._with(self._lines, self._loads, self._earth, imaged, self._extended_kernel)

    @contextmanager
    def _naming_lines(self) -> Iterator[None]:
        """`Wires` counts wires; the author of a deck knows lines."""

        def by_line(found: re.Match[str]) -> str:
            return f"a wire of line {self._geometry.wires[int(found[1])].line}"

        try:
            yield
        except FewfieldError as error:
            cause = re.sub(r"\bwire (\d+)", by_line, str(error))
            raise type(error)(f"{self._where}: {cause}") from None
