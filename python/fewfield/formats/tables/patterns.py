"""From the blocks of a pattern file to a far field in the library's conventions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.constants import IMPEDANCE, SPEED_OF_LIGHT
from fewfield.fields import FarField
from fewfield.fields.geometry import polarization
from fewfield.fields.interpolation.coverage import fold
from fewfield.formats.tables import assemble

ISOTROPIC_VOLTS = float(np.sqrt(IMPEDANCE / (2 * np.pi)))
"""The field of one watt spread evenly, which is 0 dBi."""


class Block(NamedTuple):
    """The rows of one frequency, each array (N,). Past the poles, the basis is continued."""

    theta_deg: Reals
    phi_deg: Reals
    first: Complexes
    second: Complexes
    basis: str = "spherical"
    """One of `polarization.BASES`."""


def far_field(
    freq_hz: ArrayLike,
    blocks: Sequence[Block],
    fault: assemble.Fault,
    **powers: ArrayLike | None,
) -> FarField:
    """One pattern with theta in 0..180 and phi in 0..360, sorted with phi running fastest.

    Of rows with the same two angles, such as phi = 0 and 360, the first is kept. `fault` makes the
    error for the number of a block and a cause.
    """
    parts = [_folded(block) for block in blocks]
    theta, phi = parts[0][:2]
    for number, part in enumerate(parts):
        if len(part[0]) != len(theta) or np.abs([part[0] - theta, part[1] - phi]).max() > 1e-4:
            raise fault(number, "this frequency has other directions than the first")
    e_theta, e_phi = (np.array([part[i] for part in parts]) for i in (2, 3))
    return FarField(freq_hz, theta, phi, e_theta, e_phi, **powers)


def without_delay(freq_hz: float, distance_m: float) -> complex:
    """The factor that takes exp(-jkr) out of a field that is listed at a distance."""
    return complex(np.exp(2j * np.pi * freq_hz * distance_m / SPEED_OF_LIGHT))


def positive_first(block: Block) -> Block:
    """The rows with those of negative theta last, so that they yield to a direction's other row."""
    rows = np.argsort(block.theta_deg < -assemble.SAME, kind="stable")
    theta, phi, first, second = block[:4]
    return Block(theta[rows], phi[rows], first[rows], second[rows], block.basis)


def _folded(block: Block) -> tuple[Reals, Reals, Complexes, Complexes]:
    e_theta, e_phi = polarization.from_basis(block.basis, block.first, block.second, block.phi_deg)
    # Rounded first, so that -1e-9 is the pole and not the far side of it.
    listed = np.round(block.theta_deg, 7)
    theta, phi = fold(listed, np.round(block.phi_deg, 7))
    sign = np.where(listed - 360 * np.rint(listed / 360) < 0, -1, 1)
    (thetas, i), (phis, j) = assemble.distinct(theta), assemble.distinct(np.maximum(phi, 0))
    rows: Indices = np.unique(i * len(phis) + j, return_index=True)[1]
    return thetas[i[rows]], phis[j[rows]], (sign * e_theta)[rows], (sign * e_phi)[rows]
