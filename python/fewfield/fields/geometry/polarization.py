"""Components of a far field by name, and how circular it is."""

import numpy as np

from fewfield._support.arrays import Complexes, Reals

LINEAR = ("theta", "phi", "h", "v")
"""The spherical components, and Ludwig's third: h is x and v is y on the z axis."""
CIRCULAR = ("rhcp", "lhcp")
"""The hands of IEEE, built on h and v."""
BASES = ("spherical", "ludwig3", "circular", "circular_spherical")
"""The pairs (theta, phi), (h, v), (rhcp, lhcp), and the two hands built on theta and phi."""
NAMES = LINEAR + CIRCULAR
"""In orthogonal pairs, one for each of the first of `BASES`."""
LINEAR_DB = 100.0
"""The axial ratio of linear polarisation, and of a null."""


def linear_weights(name: str, phi_deg: Reals) -> tuple[Reals, Reals]:
    """The weights of e_theta and e_phi in a linear component, each like `phi_deg`."""
    turn = np.radians(phi_deg) if name in ("h", "v") else np.zeros_like(phi_deg)
    cos, sin = np.cos(turn), np.sin(turn)
    return (cos, -sin) if name in ("theta", "h") else (sin, cos)


def to_basis(
    basis: str, e_theta: Complexes, e_phi: Complexes, phi_deg: Reals
) -> tuple[Complexes, Complexes]:
    """The two components in one of `BASES`."""
    a, b = (
        _turned(e_theta, e_phi, phi_deg) if basis in ("ludwig3", "circular") else (e_theta, e_phi)
    )
    if basis.startswith("circular"):
        return (a + 1j * b) * 0.5**0.5, (a - 1j * b) * 0.5**0.5
    return a, b


def from_basis(
    basis: str, a: Complexes, b: Complexes, phi_deg: Reals
) -> tuple[Complexes, Complexes]:
    """The inverse of `to_basis`."""
    if basis.startswith("circular"):
        a, b = (a + b) * 0.5**0.5, (b - a) * 1j * 0.5**0.5
    return _turned(a, b, -phi_deg) if basis in ("ludwig3", "circular") else (a, b)


def _turned(a: Complexes, b: Complexes, angle_deg: Reals) -> tuple[Complexes, Complexes]:
    sin, cos = linear_weights("v", angle_deg)
    return cos * a - sin * b, sin * a + cos * b


def named(name: str, e_theta: Complexes, e_phi: Complexes, phi_deg: Reals) -> Complexes:
    """The component with one of `NAMES`."""
    basis, member = divmod(NAMES.index(name), 2)
    return to_basis(BASES[basis], e_theta, e_phi, phi_deg)[member]


def orthogonal(name: str) -> str:
    """The other name of a pair."""
    return NAMES[NAMES.index(name) ^ 1]


def axial_ratio_db(e_theta: Complexes, e_phi: Complexes, phi_deg: Reals) -> Reals:
    """The major over the minor axis of the polarisation ellipse, from 0 to `LINEAR_DB`."""
    right, left = np.abs(to_basis("circular_spherical", e_theta, e_phi, phi_deg))
    major = right + left
    flatness = np.abs(right - left) / np.where(major > 0, major, 1)
    return 20 * np.log10(1 / np.maximum(flatness, 10 ** (-LINEAR_DB / 20)))
