"""Where the samples of a GRASP near field lie, which the files leave to the hints."""

from collections.abc import Sequence

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield.fields import NearField
from fewfield.fields.geometry import polarization, spherical
from fewfield.formats.grasp.components import VOLTS, GraspRows, has_third
from fewfield.formats.hints import Check, Hints, one_of
from fewfield.formats.tables import units
from fewfield.formats.tables.text_file import TextFile

_NEEDS = {
    "sphere": ("radius_m",),
    "plane": ("z_m", "length_unit"),
    "cylinder": ("radius_m", "length_unit"),
}
SURFACES = tuple(_NEEDS)
HINTS: dict[str, Check] = {
    "surface": one_of(SURFACES),
    "radius_m": checks.positive,
}


def surface(
    source: TextFile, hints: Hints, sets: Sequence[GraspRows], possible: Sequence[str]
) -> str | None:
    """Which of the `possible` surfaces the samples lie on, or None for a far field."""
    values = {"z_m": hints.z_m, "length_unit": hints.length_unit, **hints.own}
    given = {name for name in ("z_m", "length_unit", "radius_m") if values.get(name) is not None}
    named = values.get("surface")
    if "sphere" in possible and not (given or named or has_third(sets)):
        return None
    fitting = [s for s in possible if named in (None, s) and given <= set(_NEEDS[s])]
    if len(fitting) == 1 and given == set(_NEEDS[fitting[0]]):
        return fitting[0]
    ways = ", or ".join(
        f"surface={name!r} with {' and '.join(f'{hint}=' for hint in _NEEDS[name])}"
        for name in fitting or possible
    )
    if not fitting:
        raise source.error(f"the hints do not fit this file; for a near field, give {ways}")
    why = "its third component makes this a near field" if has_third(sets) else "as a near field"
    raise source.error(f"{why}, the file does not say where it lies; give {ways}")


def near_field(
    source: TextFile, hints: Hints, freq_hz: Reals, sets: Sequence[GraspRows], surface: str
) -> NearField:
    """One reading for each component at each point, in peak V/m and in the order of the file."""
    first = sets[0]
    if surface == "cylinder" and any(samples.basis == "spherical" for samples in sets):
        raise source.error("ICOMP 1 has no meaning on a cylinder; check surface=", first.at)
    points, axes = _geometry(first, surface, hints)
    for samples in sets[1:]:
        if samples.values.shape != first.values.shape or not np.allclose(
            _geometry(samples, surface, hints)[0], points
        ):
            raise source.error("this frequency has other points than the first", samples.at)
    # GRASP divides near fields by the wavenumber as well.
    scale = VOLTS * 2 * np.pi * freq_hz[:, None] / SPEED_OF_LIGHT
    values = scale * np.array([_along_axes(samples, surface).ravel() for samples in sets])
    ncomp = first.values.shape[1]
    along = axes[:, :ncomp].reshape(-1, 3)
    return NearField(freq_hz, np.repeat(points, ncomp, axis=0), along, values)


def _geometry(samples: GraspRows, surface: str, hints: Hints) -> tuple[Reals, Reals]:
    """The points (N, 3), and the three axes of the readings at each, (N, 3, 3)."""
    if surface == "sphere":
        outward, *across = spherical.unit_vectors(samples.across, samples.phi_deg)
        return hints.own["radius_m"] * outward, np.stack([*across, outward], axis=1)
    length = units.convert(samples.across, "length", hints.length_unit or "m")[:, None]
    phi = np.radians(samples.phi_deg)
    outward = np.c_[np.cos(phi), np.sin(phi), np.zeros_like(phi)]
    up = np.broadcast_to([0.0, 0.0, 1.0], outward.shape)
    if surface == "plane":
        points = (length * outward).round(15) + (hints.z_m or 0) * up
        return points, np.broadcast_to(np.eye(3), (len(phi), 3, 3))
    axes = np.stack([np.cross(up, outward), up, outward], axis=1)
    return hints.own["radius_m"] * outward + length * up, axes


def _along_axes(samples: GraspRows, surface: str) -> Complexes:
    """The components along the axes of `_geometry`, (N, NCOMP)."""
    phi = samples.phi_deg
    first, second, *third = samples.values.T
    pair = polarization.from_basis(samples.basis, first, second, phi)
    if surface != "sphere":
        pair = polarization.to_basis("ludwig3", *pair, phi)
    return np.column_stack([*pair, *third])
