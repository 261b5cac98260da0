"""The geometry cards of a NEC-2 deck, as straight wires."""

from dataclasses import dataclass, replace

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Reals
from fewfield._support.errors import InputError, LimitError
from fewfield.solvers.nec.wire_geometry import MOST_SEGMENTS

CARDS = ("GW", "GA", "GH", "GS", "GM", "GR", "GX")


@dataclass(frozen=True)
class Wire:
    """A straight wire, and the line of the deck that made it."""

    line: int
    tag: int
    segments: int
    ends: Reals
    radius: float


class Geometry:
    """The wires so far, in NEC-2's order."""

    def __init__(self) -> None:
        self.wires: list[Wire] = []
        self._segments = 0

    def apply(self, card: str, line: int, first: int, second: int, values: list[float]) -> None:
        """Carry out one of `CARDS`, given its two integers and its real numbers."""
        if card == "GS":
            scale = checks.positive("the scale", values[0])
            self.wires = [
                replace(wire, ends=wire.ends * scale, radius=wire.radius * scale)
                for wire in self.wires
            ]
        elif not self.wires and card in ("GM", "GR", "GX"):
            raise InputError("no wire comes before it")
        elif card == "GM":
            self._move(first, checks.count("the number of copies", second, least=0), values)
        elif card == "GR":
            count = checks.count("the number of sectors", second)
            self._copy(self.wires, count - 1, _rotation(0, 0, 360 / count), 0, first)
        elif card == "GX":
            self._reflect(first, second)
        else:
            self._draw(card, line, first, checks.count("the number of segments", second), values)

    def places(self, tag: int) -> list[tuple[int, int]]:
        """The (wire, segment) of each segment with a tag, or of all for the tag 0."""
        found = [
            (index, segment)
            for index, wire in enumerate(self.wires)
            if tag in (0, wire.tag)
            for segment in range(wire.segments)
        ]
        if not found:
            raise InputError(f"no wire has the tag {tag}")
        return found

    def place(self, tag: int, segment: int) -> tuple[int, int]:
        """One of `places`, counted from 1."""
        places = self.places(tag)
        return places[checks.count(f"the segment of tag {tag}", segment, 1, len(places)) - 1]

    def _draw(self, card: str, line: int, tag: int, count: int, values: list[float]) -> None:
        self._grow(count)
        radius = checks.positive("the wire's radius", values[3 if card == "GA" else 6])
        if card == "GW":
            self.wires.append(Wire(line, tag, count, np.reshape(values[:6], (2, 3)), radius))
            return
        nodes = (_arc if card == "GA" else _helix)(np.linspace(0, 1, count + 1), values)
        self.wires += [Wire(line, tag, 1, nodes[n : n + 2], radius) for n in range(count)]

    def _move(self, step: int, copies: int, values: list[float]) -> None:
        start = self.places(round(values[6]))[0][0]
        rotation, shift = _rotation(*values[:3]), np.array(values[3:6])
        if copies:
            self._copy(self.wires[start:], copies, rotation, shift, step)
        else:
            self.wires[start:] = _moved(self.wires[start:], rotation, shift, step)

    def _reflect(self, step: int, digits: int) -> None:
        for axis in (2, 1, 0):
            if digits // 10 ** (2 - axis) % 10:
                self._copy(self.wires, 1, np.diag(1.0 - 2 * (np.arange(3) == axis)), 0, step)
                step *= 2

    def _copy(
        self, wires: list[Wire], copies: int, matrix: Reals, shift: Reals | float, step: int
    ) -> None:
        self._grow(copies * sum(wire.segments for wire in wires))
        for _ in range(copies):
            wires = _moved(wires, matrix, shift, step)
            self.wires += wires

    def _grow(self, segments: int) -> None:
        self._segments += segments
        if self._segments > MOST_SEGMENTS:
            raise LimitError(
                f"there are {self._segments:,} segments; use at most {MOST_SEGMENTS:,}"
            )


def _moved(wires: list[Wire], matrix: Reals, shift: Reals | float, step: int) -> list[Wire]:
    return [
        replace(wire, tag=wire.tag and wire.tag + step, ends=wire.ends @ matrix.T + shift)
        for wire in wires
    ]


def _rotation(*angles_deg: float) -> Reals:
    """About x, then y, then z."""
    matrix = np.eye(3)
    for axis, angle in enumerate(np.radians(angles_deg)):
        turn, plane = np.eye(3), [(axis + 1) % 3, (axis + 2) % 3]
        turn[np.ix_(plane, plane)] = [
            [np.cos(angle), -np.sin(angle)],
            [np.sin(angle), np.cos(angle)],
        ]
        matrix = turn @ matrix
    return matrix


def _arc(share: Reals, values: list[float]) -> Reals:
    radius, start_deg, end_deg = values[:3]
    angle = np.radians(start_deg + share * (end_deg - start_deg))
    return radius * np.column_stack([np.cos(angle), 0 * angle, np.sin(angle)])


def _helix(share: Reals, values: list[float]) -> Reals:
    pitch, length, x_start, y_start, x_end, y_end = values[:6]
    if not pitch or not length:
        raise InputError("the spacing of the turns and the length must not be zero")
    if x_end == x_start:
        y_start = y_end = y_start or x_start
    z = share * abs(length)
    x = (x_start + share * (x_end - x_start)) * np.cos(2 * np.pi * z / pitch)
    y = (y_start + share * ((y_end or x_end) - y_start)) * np.sin(2 * np.pi * z / pitch)
    # A negative length makes it left-handed.
    return np.column_stack([x, y, z] if length > 0 else [y, x, z])
