"""Patterns listed over azimuth and elevation, with components along those two angles."""

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield.fields.geometry import spherical
from fewfield.formats.tables.patterns import Block

PLANES = {"xy": [0, 1, 2], "xz": [1, 2, 0], "yz": [2, 1, 0]}
"""The planes that elevation may be measured from. Azimuth starts at +x in the first, which is the
horizon, and at +z in the others, which are the two forms of Ludwig's second definition.

Each gives the place of x, y and z among (azimuth 0, azimuth 90, elevation 90).
"""


def vectors(plane: str, az_deg: Reals, el_deg: Reals) -> tuple[Reals, Reals, Reals]:
    """The direction and those of azimuth and elevation (N, 3), continued past elevation 90."""
    radial, downward, along_az = (
        each[:, PLANES[plane]] for each in spherical.unit_vectors(90 - el_deg, az_deg)
    )
    return radial, along_az, -downward


def angles_deg(plane: str, radial: Reals, az_deg: Reals) -> tuple[Reals, Reals]:
    """Theta and phi of those directions."""
    # On the z axis, rounding errors would otherwise choose phi.
    radial = np.where(np.abs(radial) < 1e-9, 0.0, radial)
    theta, phi = spherical.angles_deg(radial)
    return theta, np.where(radial[:, :2].any(axis=1) | (plane != "xy"), phi, az_deg)


def block(plane: str, az_deg: Reals, el_deg: Reals, e_az: Complexes, e_el: Complexes) -> Block:
    """The same rows, each (N,), in theta and phi."""
    radial, along_az, along_el = vectors(plane, az_deg, el_deg)
    theta, phi = angles_deg(plane, radial, az_deg)
    field = e_az[:, None] * along_az + e_el[:, None] * along_el
    return Block(theta, phi, *spherical.tangential(field, theta, phi))
