"""Recognising rings, grids and cuts among distinct directions."""

from functools import partial

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield.fields.interpolation import arc_splines, circle
from fewfield.fields.interpolation.arc_splines import FieldOnSphere
from fewfield.fields.interpolation.circle import TOLERANCE_DEG, Arc
from fewfield.fields.interpolation.patch import Patch, Ring, is_pole

_WIDEST_THETA_STEP_DEG = 90
# Planes further apart than this are separate cuts, with nothing known between them.
_WIDEST_PHI_STEP_DEG = 60
# Cuts this close still give an estimate of the power: the E and H planes, at the least.
_WIDEST_CUT_SPACING_DEG = 90
# Weights of both signs magnify noise. Past this factor, a lower degree does better.
_MOST_GAIN = 1.25


class Grid:
    """Directions that lie in patches.

    Attributes
    ----------
    patches : list of Patch
    count : int
        The number of directions.
    from_cuts : bool
        Whether the patches are polar cuts that stand for the space between them in integrals.
    """

    def __init__(self, patches: list[Patch], count: int) -> None:
        self.patches, self.count = patches, count
        self._widths: dict[float, float] = {}
        if all(len(patch.phi.nodes) == 1 for patch in patches):
            planes = np.unique([patch.phi.nodes[0] for patch in patches])
            steps = circle.gaps(planes)
            if steps.max() <= _WIDEST_CUT_SPACING_DEG + TOLERANCE_DEG:
                self._widths = dict(zip(planes, (steps + np.roll(steps, 1)) / 2, strict=True))
        self.from_cuts = bool(self._widths)

    def covers(self, theta_deg: Reals, phi_deg: Reals) -> Mask:
        """Which directions, with theta in 0..180, lie on a patch."""
        return np.any([patch.covers(theta_deg, phi_deg) for patch in self.patches], axis=0)

    def interpolant(self, values: Complexes) -> FieldOnSphere:
        """A function through values (count, C), for use at covered directions."""
        # The splines of one frequency are kept for further calls. Those of many are too large.
        parts = [
            patch.interpolant(values)
            if values.shape[1] <= 3
            else partial(patch.interpolate, values)
            for patch in self.patches
        ]

        def evaluate(theta_deg: Reals, phi_deg: Reals) -> Complexes:
            result = np.empty((len(theta_deg), values.shape[1]), complex)
            for patch, part in zip(self.patches, parts, strict=True):
                if (on := patch.covers(theta_deg, phi_deg)).any():
                    result[on] = part(theta_deg[on], phi_deg[on])
            return result

        return evaluate

    def solid_angles(self) -> Reals:
        """The weight of each direction, in steradians."""
        for degree in (arc_splines.MAX_DEGREE, 3, 1):
            weights = np.zeros(self.count)
            for patch in self.patches:
                width = self._widths.get(patch.phi.nodes[0])
                weights += patch.solid_angles(self.count, degree, width)
            if np.abs(weights).sum() <= _MOST_GAIN * weights.sum():
                break
        return weights

    def edge(self) -> Indices:
        """The directions on the rim of the region that the weights stand for."""
        return np.concatenate([patch.edge(sides=not self.from_cuts) for patch in self.patches])

    def links(self) -> Indices:
        """Pairs (2, L) of neighbouring directions, with repeats."""
        return np.concatenate([patch.links() for patch in self.patches], axis=1)

    def step_deg(self) -> float:
        """The typical step of theta or, in conical cuts, of phi. It is 1 if there is none."""
        down = np.concatenate([np.diff(patch.theta.nodes) for patch in self.patches])
        along = np.concatenate([np.diff(patch.phi.nodes) for patch in self.patches])
        return next((float(np.median(steps)) for steps in (down, along) if len(steps)), 1.0)


def recognise(theta_deg: Reals, phi_deg: Reals) -> Grid | None:
    """The structure of distinct directions sorted by theta and then phi, if they have one."""
    poles = {int(i): float(theta_deg[i]) for i in np.flatnonzero(is_pole(theta_deg))}
    others = np.flatnonzero(~is_pole(theta_deg))
    if not len(others):
        return None
    patches = _closed_rings(theta_deg, phi_deg, _groups(theta_deg, others), poles)
    patches = patches or _half_planes(theta_deg, phi_deg, _groups(phi_deg, others), poles)
    return Grid(patches, len(theta_deg)) if patches else None


def _groups(angle_deg: Reals, samples: Indices) -> list[Indices]:
    """The samples that share each value of an angle."""
    order = samples[np.argsort(angle_deg[samples], kind="stable")]
    return np.split(order, np.flatnonzero(np.diff(angle_deg[order])) + 1)


def _closed_rings(
    theta_deg: Reals, phi_deg: Reals, rings: list[Indices], poles: dict[int, float]
) -> list[Patch]:
    """Patches for rings that all go right round, each with its own values of phi."""
    levels = np.unique(theta_deg)
    step = float(np.median(np.diff(levels))) if len(levels) > 1 else 0.0
    near: dict[float, Ring] = {}
    for samples in rings:
        theta = theta_deg[samples[0]]
        if len(samples) < 3 and min(theta, 180 - theta) < step / 2:
            continue  # An igloo's last ring can be too small to have a shape.
        # A ring is short near a pole, so few samples are as dense as the rings themselves.
        widest = np.clip(1.5 * step / np.sin(np.radians(theta)), _WIDEST_PHI_STEP_DEG, 120)
        arc, _ = circle.split(phi_deg[samples], widest)[0]
        if not arc.closed:
            return []
        near[theta] = Ring(arc, samples)
    if not near:
        return []
    columns = _columns([row.phi for row in near.values()])
    far = {theta: Ring(Arc(arc.nodes + 180, True), ring) for theta, (arc, ring) in near.items()}
    return _patches(columns, near, far, poles)


def _columns(rings: list[Arc]) -> Arc:
    """Values of phi fine enough for a quintic spline to follow every ring."""
    fullest = max(rings, key=lambda ring: len(ring.nodes))
    count = len(fullest.nodes)
    if not fullest.is_regular and all(map(fullest.matches, rings)):
        return fullest
    finest = min(circle.gaps(ring.nodes).min() for ring in rings)
    factor = max(min(round(360 / finest / count), 16), 2 if count < 360 else 1, -(-144 // count))
    return Arc.regular(count * factor, fullest.nodes[0])


def _half_planes(
    theta_deg: Reals, phi_deg: Reals, planes: list[Indices], poles: dict[int, float]
) -> list[Patch]:
    """Patches for sectors and polar cuts: runs of half planes that share their values of theta."""
    angles = phi_deg[[plane[0] for plane in planes]]

    def rows(arc: Arc, members: Indices) -> dict[float, Ring]:
        levels = theta_deg[planes[members[0]]]
        if not all(np.array_equal(levels, theta_deg[planes[i]]) for i in members):
            return {}
        table = np.column_stack([planes[i] for i in members])
        return {theta: Ring(arc, samples) for theta, samples in zip(levels, table, strict=True)}

    patches = []
    for arc, members in circle.split(angles, _WIDEST_PHI_STEP_DEG):
        if not (near := rows(arc, members)):
            return []
        behind = (arc.nodes + 180 + TOLERANCE_DEG) % 360
        opposite = np.searchsorted(angles, behind) - 1
        has_far_side = np.all(np.abs(behind - angles[opposite]) <= 2 * TOLERANCE_DEG)
        patches += _patches(arc, near, rows(arc, opposite) if has_far_side else {}, poles)
    return patches


def _patches(
    columns: Arc, near: dict[float, Ring], far: dict[float, Ring], poles: dict[int, float]
) -> list[Patch]:
    """Join rows by theta into a great circle, and cut that at its holes."""
    rows = near | {t: Ring(columns, np.full(len(columns.nodes), i)) for i, t in poles.items()}
    # One conical cut says nothing of the cap inside it.
    if len(rows) > 1:
        rows |= {360 - theta: row for theta, row in far.items()}
    levels = np.array(sorted(rows))
    return [
        Patch(arc, columns, [rows[theta] for theta in levels[members]])
        for arc, members in circle.split(levels, _WIDEST_THETA_STEP_DEG)
        if levels[members].min() <= 180
    ]
