"""Samples along one angle, and which of the gaps between them are holes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fewfield._support.arrays import Indices, Mask, Reals

TOLERANCE_DEG = 1e-4
"""Closer angles are the same angle. This absorbs single precision and printed rounding."""

# Up to this many gaps are holes, not steps, if they are this much wider than all the rest.
_MOST_HOLES = 4
_HOLE_RATIO = 2.99
# Two or three nodes carry no more than a parabola, which is trusted only over steps this short.
_SHORT_STEP_DEG = 30


@dataclass(frozen=True, eq=False)
class Arc:
    """Rising angles in degrees with no hole between them. A closed arc goes all the way round."""

    nodes: Reals
    closed: bool

    @classmethod
    def regular(cls, count: int, start_deg: float) -> "Arc":
        """A closed arc with equal steps."""
        return cls(start_deg + np.arange(count) * (360 / count), closed=True)

    @cached_property
    def is_regular(self) -> bool:
        """Whether the arc is closed and has equal steps."""
        ideal = Arc.regular(len(self.nodes), self.nodes[0]).nodes
        return self.closed and bool(np.abs(self.nodes - ideal).max() <= TOLERANCE_DEG)

    @property
    def end(self) -> float:
        """The angle at which the arc stops."""
        return self.nodes[0] + 360 if self.closed else self.nodes[-1]

    def unwrap(self, angle_deg: Reals) -> Reals:
        """The same angles in the turn that starts at the first node."""
        start = self.nodes[0] - TOLERANCE_DEG
        return start + (angle_deg - start) % 360

    def covers(self, angle_deg: Reals) -> Mask:
        """Which angles lie on the arc."""
        return self.unwrap(angle_deg) <= self.end + TOLERANCE_DEG

    def matches(self, other: "Arc") -> bool:
        """Whether two arcs have the same nodes."""
        return np.array_equal(self.nodes, other.nodes)


def cluster(angle_deg: Reals) -> tuple[Reals, Indices]:
    """The distinct angles, rising, and which of them each given angle is."""
    values, which = np.unique(angle_deg, return_inverse=True)
    starts = np.diff(values, prepend=-np.inf) > TOLERANCE_DEG
    return values[starts], (np.cumsum(starts) - 1)[which]


def gaps(nodes_deg: Reals) -> Reals:
    """The step from each of the rising angles to the next, round the circle."""
    return np.diff(nodes_deg, append=nodes_deg[0] + 360)


def split(nodes_deg: Reals, widest_deg: float) -> list[tuple[Arc, Indices]]:
    """Cut rising angles within one turn at their holes: each arc, and the angles that it took."""
    steps, count = gaps(nodes_deg), len(nodes_deg)
    holes = steps > widest_deg + TOLERANCE_DEG
    ranked = np.sort(steps[~holes])[::-1]
    ranked = ranked[: min(_MOST_HOLES, len(ranked) // 2) + 1]
    if len(jumps := np.flatnonzero(ranked[:-1] > _HOLE_RATIO * ranked[1:])):
        holes |= steps >= ranked[jumps[-1]]
    if not holes.any():
        return [(Arc(nodes_deg, closed=True), np.arange(count))]
    order = np.roll(np.arange(count), -1 - np.flatnonzero(holes)[-1])
    runs = []
    for run in np.split(order, np.flatnonzero(holes[order])[:-1] + 1):
        too_long = steps[run[:-1]] > _SHORT_STEP_DEG + TOLERANCE_DEG
        runs += np.split(run, np.flatnonzero(too_long) + 1) if len(run) < 4 else [run]
    return [(Arc(nodes_deg[run] + 360 * (run < run[0]), closed=False), run) for run in runs]
