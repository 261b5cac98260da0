"""The kinds of scanner, and their axes."""

from typing import NamedTuple

import numpy as np

from fewfield._support.arrays import Reals
from fewfield.fields.geometry import spherical

KINDS = ("planar", "cylindrical", "spherical", "free")
# Against the size of the scan: room for a positioner's errors and for rounding in a file.
_TOLERANCE = 2e-3


class Axes(NamedTuple):
    """Positions as a scanner's motors see them."""

    coordinates: Reals
    """(N, D), all in one unit."""
    labels: tuple[str, ...]
    unit: str


def principal_axes(points_m: Reals) -> tuple[Reals, Reals]:
    """The spreads (3,) of points, falling, and their directions (3, 3), each mostly positive."""
    offsets = points_m - points_m.mean(axis=0)
    squares, axes = (part.T[::-1] for part in np.linalg.eigh(offsets.T @ offsets))
    signs = np.sign(axes[np.arange(3), np.abs(axes).argmax(axis=1)])
    return np.sqrt(np.maximum(squares, 0)), axes * signs[:, None]


def is_planar(points_m: Reals) -> bool:
    """Whether points (N, 3) lie in one plane, to a hundredth of their spread."""
    spreads = principal_axes(points_m)[0]
    return bool(spreads[2] <= 1e-2 * spreads[0])


def recognise(points_m: Reals) -> str:
    """The scan geometry, inferred from the coordinates."""
    spreads = principal_axes(points_m)[0]
    if len(points_m) < 3 or spreads[1] <= _TOLERANCE * spreads[0]:
        return "free"
    for kind, axes in (("spherical", 3), ("cylindrical", 2)):
        radii = np.linalg.norm(points_m[:, :axes], axis=1)
        if np.ptp(radii) <= _TOLERANCE * min(radii.max(), np.ptp(points_m, axis=0).max()):
            return kind
    return "planar" if is_planar(points_m) else "free"


def probe_axes(kind: str, points_m: Reals) -> Reals:
    """The two directions that such a scanner reads, as (2, 3) or (N, 2, 3)."""
    if kind == "planar":
        return _plane_axes(points_m)
    _, along_theta, along_phi = spherical.unit_vectors(*spherical.angles_deg(points_m))
    if kind == "cylindrical":
        return np.stack([along_phi, np.broadcast_to([0.0, 0.0, 1.0], along_phi.shape)], axis=1)
    return np.stack([along_theta, along_phi], axis=1)


def angular_axes(theta_deg: Reals, phi_deg: Reals) -> Axes:
    """The axes of a spherical positioner."""
    return Axes(np.stack([phi_deg, theta_deg], axis=1), ("phi (deg)", "theta (deg)"), "deg")


def scanner_axes(kind: str, points_m: Reals) -> Axes:
    """The axes of a near-field scanner. That of phi runs from 0 to 360 and does not wrap."""
    theta, phi = spherical.angles_deg(points_m)
    phi = np.round(phi, 9) % 360
    if kind == "spherical":
        return angular_axes(theta, phi)
    if kind == "cylindrical":
        arc = np.radians(phi) * np.hypot(*points_m.T[:2]).mean()
        return Axes(np.stack([arc, points_m[:, 2]], axis=1), ("arc of phi (m)", "z (m)"), "m")
    axes = _plane_axes(points_m) if kind == "planar" else np.eye(3)
    labels = tuple(
        f"{'xyz'[np.abs(axis).argmax()] if np.abs(axis).max() == 1 else name} (m)"
        for axis, name in zip(axes, "uvw", strict=False)
    )
    return Axes(points_m @ axes.T, labels, "m")


def _plane_axes(points_m: Reals) -> Reals:
    normal = principal_axes(points_m)[1][2]
    nearest = np.abs(normal).argmax()
    if abs(normal[nearest]) > np.cos(_TOLERANCE):
        return np.delete(np.eye(3), nearest, axis=0)
    return spherical.frame(normal)[:2]
