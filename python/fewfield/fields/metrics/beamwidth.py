"""The width of the main beam along great circles through its peak."""

from collections.abc import Sequence

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Mask, Reals
from fewfield._support.errors import InputError
from fewfield.fields.geometry import spherical
from fewfield.fields.metrics.beam import Beam, total

Plane = str | float
"""One of `_NAMED`, or an angle phi in degrees."""

_NAMED = ("theta", "phi", "E", "H")
# A pole within 0.01 dB of the peak stands for it, or a trace of squint would choose the planes.
_LEVEL_WITH_PEAK = 10**-0.001
# Below this |p . p|, an axial ratio of 0.4 dB, the ellipse has no clear major axis.
_CIRCULAR = 0.05
# Points on each side of the peak: in the search for an edge, and within the step that holds it.
_COARSE, _FINE = 361, 33


def checked_planes(planes: Plane | Sequence[Plane]) -> list[Plane]:
    """One plane or several, as a list."""
    given = list(np.ravel(np.array(planes, dtype=object)))
    if not given:
        raise InputError("planes must hold at least one plane")
    return [
        checks.choice("planes", p, _NAMED) if isinstance(p, str) else checks.number("planes", p)
        for p in given
    ]


def is_circular(beam: Beam) -> bool:
    """Whether the peak has no E and H planes."""
    return bool(abs(beam.polarization @ beam.polarization) < _CIRCULAR)


def edges(beam: Beam, level_db: float, planes: list[Plane]) -> tuple[Reals, Reals, Reals]:
    """The centre (3,), each plane's heading (P, 3), and the angles (P, 2) to `level_db` down."""
    theta, phi = _center(beam)
    center = spherical.unit_vectors(theta, phi)[0]
    headings = np.array([_heading(beam, theta, phi, plane) for plane in planes])
    sides = np.stack([headings, -headings], axis=1)[:, :, None]

    def walk(angle_deg: Reals) -> tuple[Reals, Mask]:
        """Power and coverage (planes, 2, M) at angles from the centre. No cover is no power."""
        turn = np.radians(angle_deg)[..., None]
        directions = np.cos(turn) * center + np.sin(turn) * sides
        field, covered = beam.at(directions)
        return total(directions, field), covered

    share, span = 10 ** (-level_db / 10), 90 * beam.coverage.step_deg
    while True:
        angles = np.linspace(0, min(span, 360), _COARSE)
        power, _ = walk(angles)
        # A cut that just misses the peak is measured against its own top.
        in_beam = np.logical_and.accumulate(power >= share * power[..., :1], axis=2)
        edge = share * np.where(in_beam, power, 0).max(axis=(1, 2), keepdims=True)
        past_top = np.maximum.accumulate(power, axis=2) >= edge
        past_edge = (power < edge) & past_top
        ends = past_edge.any(axis=2)
        if ends.all() or span >= 360:
            break
        span *= 4

    outer = np.maximum(past_edge.argmax(axis=2), 1)
    angles = np.linspace(angles[outer - 1], angles[outer], _FINE, axis=2)
    power, covered = walk(angles)
    widths = np.full((len(planes), 2), 180.0)
    for row in np.flatnonzero(ends.all(axis=1)):
        halves = []
        for angle, level, known in zip(angles[row], power[row], covered[row], strict=True):
            last = max(int(np.argmax(level < edge[row, 0])), 1)
            if not known[last]:
                raise beam.error(
                    f"the samples end before the beam is {level_db:g} dB down in the plane "
                    f"{planes[row]!r}",
                    "choose planes that they cover, such as planes='theta' for one polar cut, "
                    "or a smaller level_db",
                )
            pair = [last, last - 1]
            halves.append(np.interp(edge[row, 0, 0], level[pair], angle[pair]))
        widths[row] = halves
    return center, headings, widths


def _center(beam: Beam) -> tuple[float, float]:
    """Theta and phi of the point that the planes pass through."""
    coverage, (peak, top) = beam.coverage, beam.peak
    theta, phi = map(float, spherical.angles_deg(peak))
    pole = np.array([[0, 0, 1.0 if theta <= 90 else -1.0]])
    # Polar cuts cross only at the poles.
    only_cuts = coverage.from_cuts or not coverage.solid_angles.any()
    if total(pole, beam.at(pole)[0])[0] < top * (0.5 if only_cuts else _LEVEL_WITH_PEAK):
        return theta, phi
    rings, planes = coverage.distinct
    beside = np.abs(rings - 90).argmin()
    has_zero = not only_cuts or coverage.covers(rings[[beside] * 2], np.array([0.0, 180.0])).any()
    return 0.0 if theta <= 90 else 180.0, 0.0 if has_zero else float(planes[beside])


def _heading(beam: Beam, theta_deg: float, phi_deg: float, plane: Plane) -> Reals:
    """The unit vector along which a plane leaves the centre."""
    radial, down, across = spherical.unit_vectors(theta_deg, phi_deg)
    if not isinstance(plane, str):
        turn = np.radians(plane - phi_deg)
        return np.cos(turn) * (down if theta_deg <= 90 else -down) + np.sin(turn) * across
    if plane in ("theta", "phi"):
        return down if plane == "theta" else across
    square = beam.polarization @ beam.polarization
    if is_circular(beam):
        raise beam.error(
            "the peak is circularly polarised, so it has no E and H planes",
            "give planes as angles, such as (0, 90)",
        )
    magnetic = np.cross(radial, (beam.polarization / np.sqrt(square)).real)
    magnetic /= np.linalg.norm(magnetic)
    return magnetic if plane == "H" else np.cross(magnetic, radial)
