"""Checks of a wire antenna, and its description by numbered segments."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support import checks
from fewfield._support.arrays import Indices, Reals
from fewfield._support.errors import InputError, LimitError

MOST_SEGMENTS = 10_000

# NEC-2 joins ends that are this close, as a share of the segment's length.
_JOINED = 1e-3


class Line(NamedTuple):
    """A lossless line between two segments, counted over all wires. Length 0 is the distance."""

    start: int
    end: int
    ohm: float
    length_m: float
    crossed: bool
    shunts: tuple[float, ...] = (0, 0, 0, 0)
    """Conductance and susceptance across the start, then across the end, in siemens."""


class Earth(NamedTuple):
    """A lossy ground, by reflection coefficients (kind 0) or by Sommerfeld's integrals (2)."""

    kind: int
    permittivity: float
    siemens_per_m: float


class AnyLoad(Protocol):
    """An impedance in a segment."""

    @property
    def segment(self) -> int:
        """Counted over all wires."""

    def impedance_ohm(self, freq_hz: float) -> complex:
        """With exp(+jwt)."""


class Load(NamedTuple):
    """An impedance, an inductor and a capacitor in series. A capacitance of 0 is none."""

    segment: int
    ohm: complex
    henry: float
    farad: float

    def impedance_ohm(self, freq_hz: float) -> complex:
        """With exp(+jwt)."""
        s = 2j * np.pi * freq_hz
        return self.ohm + s * self.henry + (1 / (s * self.farad) if self.farad else 0)


class Structure(NamedTuple):
    """All that NEC-2 is told of an antenna."""

    ends_m: Reals
    radius_m: Reals
    segments: Indices
    ground: bool
    ports: tuple[int, ...]
    lines: tuple[Line, ...]
    loads: tuple[AnyLoad, ...]
    earth: Earth | None
    imaged: bool
    """Whether currents run on into z = 0 though there is no ground, as after GE 1 alone."""
    extended_kernel: bool


def wires(
    ends_m: ArrayLike, radius_m: ArrayLike, segments: ArrayLike, ground: bool
) -> tuple[Reals, Reals, Indices]:
    """Ends (W, 2, 3), radii (W,) and segment counts (W,) that NEC-2 can solve."""
    ends = checks.reals("ends_m", ends_m)
    ends = ends[None] if ends.shape == (2, 3) else ends
    if ends.shape[1:] != (2, 3) or not len(ends):
        raise InputError(f"ends_m must have shape (wires, 2, 3), not {ends.shape}")
    radii = checks.sides("radius_m", radius_m, len(ends))
    given = checks.axis("segments", segments)
    if len(given) not in (1, len(ends)) or given.min() < 1 or (given % 1).any():
        raise InputError("segments must be a whole number above zero, or one for each wire")
    if (total := np.resize(given, len(ends)).sum()) > MOST_SEGMENTS:
        raise LimitError(f"the wires have {total:,.0f} segments; use at most {MOST_SEGMENTS:,}")
    counts = np.resize(given, len(ends)).astype(np.intp)
    steps = segment_lengths_m(ends, counts)
    for wire in np.flatnonzero(steps < 2 * radii):
        raise InputError(
            f"wire {wire} has segments of {steps[wire]:.3g} m, shorter than its diameter; "
            "use fewer segments, or a longer or thinner wire"
        )
    if ground:
        low, high = np.sort(ends[..., 2], axis=1).T
        for wire in np.flatnonzero((low < -_JOINED * steps) | (high <= radii)):
            raise InputError(f"wire {wire} lies in or under the ground, which is z = 0; raise it")
    _require_apart(ends, radii, counts)
    _require_joined(ends, radii, counts)
    return ends, radii, counts


def segment_lengths_m(ends: Reals, counts: Indices) -> Reals:
    """The length (W,) of each wire's segments."""
    return np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) / counts


def _require_apart(ends: Reals, radii: Reals, counts: Indices) -> None:
    """The field is matched at the middle of each segment, which must be outside other wires."""
    owner = np.repeat(np.arange(len(ends)), counts)
    share = (np.arange(len(owner)) - (counts.cumsum() - counts)[owner] + 0.5) / counts[owner]
    spans = ends[:, 1] - ends[:, 0]
    middles = ends[owner, 0] + share[:, None] * spans[owner]
    for wire, (start, span) in enumerate(zip(ends[:, 0], spans, strict=True)):
        along = np.clip((middles - start) @ span / (span @ span), 0, 1)
        distance = np.linalg.norm(middles - start - along[:, None] * span, axis=1)
        for other in owner[(distance <= radii[wire]) & (owner != wire)]:
            raise InputError(
                f"wire {other} runs through wire {wire}; move them apart, or let them meet "
                "where segments end"
            )


def _require_joined(ends: Reals, radii: Reals, counts: Indices) -> None:
    """NEC-2 would silently pass no current between wires that touch elsewhere than at nodes."""
    starts, spans = ends[:, 0], ends[:, 1] - ends[:, 0]
    squares, steps = (spans**2).sum(axis=1), segment_lengths_m(ends, counts)
    for wire in range(1, len(ends)):
        span, others, offsets = spans[wire], spans[:wire], starts[wire] - starts[:wire]
        # The closest points lie at shares `here` of this wire and `there` of each earlier one.
        dots, on_this, on_other = others @ span, offsets @ span, (offsets * others).sum(axis=1)
        skew = np.maximum(squares[wire] * squares[:wire] - dots**2, 1e-12 * squares[wire] ** 2)
        here = np.clip((dots * on_other - on_this * squares[:wire]) / skew, 0, 1)
        there = np.clip((dots * here + on_other) / squares[:wire], 0, 1)
        here = np.clip((dots * there - on_this) / squares[wire], 0, 1)
        gaps = np.linalg.norm(offsets + np.outer(here, span) - there[:, None] * others, axis=1)
        for other in np.flatnonzero(gaps < np.maximum(radii[wire], radii[:wire])):
            mine = np.rint(here[other] * counts[wire]) / counts[wire] * span
            theirs = np.rint(there[other] * counts[other]) / counts[other] * others[other]
            miss = np.abs(offsets[other] + mine - theirs).sum()
            if miss > _JOINED * min(steps[wire], steps[other]):
                raise InputError(
                    f"wire {wire} touches wire {other} but is not joined to it; move them apart, "
                    "or let them meet where segments of both end"
                )


def segment(name: str, place: Any, counts: Indices) -> int:
    """The number over all wires of ``(wire, segment)``, or of the middle of ``wire``."""
    wire, *within = _fields(name, place, "(wire, segment)", 2, 2) if _is_row(place) else [place]
    wire = checks.count(f"the wire of {name}", wire, -len(counts), len(counts) - 1) % len(counts)
    count = int(counts[wire])
    if not within and count % 2 == 0:
        raise InputError(
            f"{name}: wire {wire} has {count} segments, so none is in its middle; "
            "use an odd number, or give (wire, segment)"
        )
    index = within[0] if within else count // 2
    index = checks.count(f"the segment of {name}", index, -count, count - 1) % count
    return int(counts[:wire].sum()) + index


def ports(places: Any, counts: Indices) -> tuple[int, ...]:
    """Distinct segments, at least one."""
    found = tuple(segment(name, place, counts) for name, place in _items("ports", places))
    if not found or len(set(found)) < len(found):
        raise InputError("ports must name at least one segment, and none twice")
    return found


def lines(what: str, rows: Any, counts: Indices, crossed: bool) -> Iterable[Line]:
    """From rows of ``(place, place, ohm[, length_m])``."""
    for name, row in _items(what, rows):
        *places, ohm = (fields := _fields(name, row, "(place, place, ohm[, length_m])", 3, 4))[:3]
        start, end = (segment(name, place, counts) for place in places)
        if start == end:
            raise InputError(f"{name} ends on the segment where it starts; join two segments")
        length = checks.positive(f"the length of {name}", fields[3]) if fields[3:] else 0.0
        yield Line(start, end, checks.positive(f"the impedance of {name}", ohm), length, crossed)


def loads(rows: Any, counts: Indices) -> Iterable[Load]:
    """From rows of ``(place, ohm[, henry[, farad]])``."""
    for name, row in _items("loads", rows):
        place, ohm, *rest = _fields(name, row, "(place, ohm[, henry[, farad]])", 2, 4)
        impedance = checks.complexes(name, ohm)
        henry, farad = (checks.number(name, value) for value in [*rest, 0, 0][:2])
        if impedance.ndim or min(float(impedance.real), henry, farad) < 0:
            raise InputError(f"{name} must hold single values, with no R, L or C below zero")
        yield Load(segment(name, place, counts), complex(impedance), henry, farad)


def _is_row(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or bool(getattr(value, "ndim", 0))


def _items(name: str, rows: Any) -> list[tuple[str, Any]]:
    if not _is_row(rows):
        raise InputError(f"{name} must be a list, not {rows!r:.60}")
    return [(f"{name}[{index}]", row) for index, row in enumerate(rows)]


def _fields(name: str, row: Any, form: str, least: int, most: int) -> list[Any]:
    if not _is_row(row) or not least <= len(row) <= most:
        raise InputError(f"{name} must be {form}, not {row!r:.60}")
    return list(row)
