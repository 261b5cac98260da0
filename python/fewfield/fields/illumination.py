"""How well a feed lights a prime-focus paraboloid."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield._support.constants import IMPEDANCE
from fewfield._support.errors import InputError
from fewfield.fields import polarization, power, spherical
from fewfield.fields.layout import Layout

CO_POLAR = {
    "h": (1, 0),
    "v": (0, 1),
    "rhcp": (0.5**0.5, -1j * 0.5**0.5),
    "lhcp": (0.5**0.5, 1j * 0.5**0.5),
}
"""The h and v parts of each polarisation that an aperture can have."""

_NULL = 10 ** (power.FLOOR_DBI / 10)


class Illumination(NamedTuple):
    """The efficiencies of a prime-focus paraboloid, each of shape (F,) and from 0 to 1.

    Attributes
    ----------
    aperture : ndarray
        The product of the next four.
    spillover : ndarray
        The share of the radiated power that meets the reflector.
    polarization : ndarray
        The share of that which is co-polar.
    taper, phase : ndarray
        What the uneven magnitude and phase of the co-polar field leave.
    cross_polar_db : ndarray
        The feed's highest cross-polar level over its highest co-polar one, within the rim.
    """

    aperture: Reals
    spillover: Reals
    polarization: Reals
    taper: Reals
    phase: Reals
    cross_polar_db: Reals


def efficiencies(
    layout: Layout,
    e_theta: Complexes,
    e_phi: Complexes,
    known_w: Reals | None,
    half_angle_deg: float,
    co_polar: str | None,
) -> Illumination:
    """Of a feed (F, N) at the origin that looks along +z. `known_w` is as for directivity."""
    n_theta = 12 + int(half_angle_deg / layout.step_deg)
    n_phi = 8 * max(6, int(np.ceil(45 / layout.step_deg)))
    spherical.require_directions(n_theta * n_phi, 3 * len(e_theta))
    theta, phi, solid_angle, focusing = _cone(half_angle_deg, n_theta, n_phi)
    inside = layout.interpolate(e_theta, e_phi, theta, phi)
    field = np.array(polarization.to_basis("ludwig3", *inside, phi))
    if not (scale_v := np.abs(field).max(axis=(0, 2))).all():
        raise InputError("the feed sends nothing to the reflector; turn it to look along +z")
    if known_w is None or layout.is_whole_sphere:
        known_w = power.radiated_w(layout, e_theta, e_phi)
    field /= scale_v[:, None]

    if co_polar is None:
        # The polarisation of the reflector's beam on its axis.
        beam = field @ focusing
        beam[0, ~beam.any(axis=0)] = 1
        h, v = (beam / np.linalg.norm(beam, axis=0))[..., None]
    else:
        h, v = np.array(CO_POLAR[co_polar], complex)
    co = h.conj() * field[0] + v.conj() * field[1]
    size, cross = np.abs(co), np.abs(h * field[1] - v * field[0])
    wanted, unwanted = size**2 @ solid_angle, cross**2 @ solid_angle
    in_phase = (size @ focusing) ** 2
    parts = (
        (wanted + unwanted) * scale_v**2 / (2 * IMPEDANCE * known_w),
        wanted / (wanted + unwanted),
        in_phase / np.maximum(wanted, _NULL),
        np.abs(co @ focusing) ** 2 / np.maximum(in_phase, _NULL),
    )
    worst, best = (np.maximum(part.max(axis=1) ** 2, _NULL) for part in (cross, size))
    return Illumination(np.prod(parts, axis=0), *parts, 10 * np.log10(worst / best))


@lru_cache(maxsize=4)
def _cone(half_angle_deg: float, n_theta: int, n_phi: int) -> tuple[Reals, Reals, Reals, Reals]:
    """Theta, phi, solid angles, and the weights that sum the field on the reflector's axis.

    The axis and the rim, where the levels often peak, are included with no weight.
    """
    nodes, weights = np.polynomial.legendre.leggauss(n_theta)
    theta_deg = half_angle_deg * (np.r_[-1, nodes, 1] + 1) / 2
    theta, rim = np.radians(theta_deg), np.radians(half_angle_deg)
    cell = np.r_[0, weights, 0] * rim * np.pi / n_phi
    focusing = cell * np.tan(theta / 2) / (np.tan(rim / 2) * np.sqrt(np.pi))
    rings = np.repeat([theta_deg, cell * np.sin(theta), focusing], n_phi, axis=1)
    return rings[0], np.tile(np.arange(n_phi) * (360 / n_phi), len(theta)), rings[1], rings[2]
