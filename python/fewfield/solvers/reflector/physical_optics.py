"""A wave passed from a feed along a chain of mirrors, each carrying the current J = 2 n x H."""

from collections.abc import Sequence

import numpy as np

from fewfield._support import text
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.constants import IMPEDANCE
from fewfield._support.errors import InputError
from fewfield.solvers.reflector.conics import Mirror
from fewfield.solvers.reflector.feeds import FeedPattern
from fewfield.solvers.reflector.quadrature import PolarRule, outline_m
from fewfield.sources.elements import Elements
from fewfield.sources.operators.radiation import Currents, wavenumber


class Chain:
    """A feed, its mirrors and unit directions (N, 3): all that is the same at every frequency."""

    def __init__(
        self, feed_m: Reals, feed_axes: Reals, mirrors: Sequence[Mirror], directions: Reals
    ) -> None:
        self.feed_m, self.feed_axes = feed_m, feed_axes
        self.mirrors, self.directions = mirrors, directions
        stations = [feed_m[None], *map(outline_m, mirrors), np.empty((0, 3))]
        self.rules = []
        for mirror, before, after in zip(mirrors, stations, stations[2:], strict=False):
            _require_in_front(mirror, before)
            self.rules.append(PolarRule.between(mirror, before, after, directions))

    def require_memory(self, freq_hz: float, refine: float) -> None:
        """Refuse a frequency whose nodes would not fit."""
        for rule in self.rules:
            rule.require_memory(wavenumber(freq_hz), refine)

    def far_field(self, beam: FeedPattern, freq_hz: float, refine: float) -> Complexes:
        """A vector (N, 3) whose part across each direction is r E of the feed and all mirrors."""
        k = wavenumber(freq_hz)
        delay = np.exp(1j * k * (self.directions @ self.feed_m))
        field = self._feed_pattern(beam, self.directions) * delay[:, None]
        previous: tuple[Currents, Complexes] | None = None
        for mirror, rule in zip(self.mirrors, self.rules, strict=True):
            places, weights = rule.nodes(k, refine)
            points = mirror.points_m(places)
            if previous is None:
                incident = self._feed_magnetic_field(beam, k, points)
            else:
                incident = previous[0].magnetic_field(previous[1], points)
            areas = mirror.areas_m2(places) * weights[:, None]
            moments = 2 * IMPEDANCE * np.cross(areas, incident).ravel()
            currents = Currents(_electric_nodes(points), freq_hz)
            field += currents.far_field(moments, self.directions)
            previous = currents, moments
        return field

    def _feed_pattern(self, beam: FeedPattern, rays: Reals) -> Complexes:
        return beam.field(rays @ self.feed_axes.T) @ self.feed_axes

    def _feed_magnetic_field(self, beam: FeedPattern, k: float, points_m: Reals) -> Complexes:
        offsets = points_m - self.feed_m
        distance = np.linalg.norm(offsets, axis=1, keepdims=True)
        rays = offsets / distance
        wave = np.exp(-1j * k * distance) / (IMPEDANCE * distance)
        return np.cross(rays, self._feed_pattern(beam, rays)) * wave


def _electric_nodes(points_m: Reals) -> Elements:
    """Three unknowns at each point: the Cartesian components of the moment of eta J."""
    count = len(points_m)
    columns = np.full((count, 3, 2), -1, dtype=np.intp)
    columns[..., 0] = np.arange(3 * count).reshape(count, 3)
    moments = np.broadcast_to(np.eye(3), (count, 1, 3, 3))
    return Elements(points_m[:, None], moments, columns, np.full(3 * count, 1 / IMPEDANCE), 0.0)


def _require_in_front(mirror: Mirror, sources_m: Reals) -> None:
    if not (seen := mirror.faces(sources_m)).all():
        raise InputError(
            f"the point {text.numbers(sources_m[seen.argmin()])} m of the feed "
            "or sub-reflector lies behind the mirror that it should light; check the geometry, "
            "and that the shifts are in metres"
        )
