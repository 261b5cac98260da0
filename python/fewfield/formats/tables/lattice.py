"""Finding the theta-phi grid of a pattern, for files that list only the ends of each axis."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import InputError, warn
from fewfield.fields import FarField, NearField
from fewfield.fields.geometry import polarization
from fewfield.fields.interpolation.coverage import fold
from fewfield.formats.tables import assemble

ADVICE = "get one with far.at(theta_deg[:, None], phi_deg), or write to .csv"
# Angles that were listed with four decimals still count as evenly spaced.
_EVEN_DEG = 1e-4


class Lattice(NamedTuple):
    """Two ascending axes, and e_theta and e_phi on them as (2, F, n_theta, n_phi)."""

    theta_deg: Reals
    phi_deg: Reals
    values: Complexes


def require_far(field: FarField | NearField, suffix: str) -> FarField:
    """The field, if it is a pattern."""
    if not isinstance(field, FarField):
        raise InputError(f"{suffix} is written for far fields; write near-field readings to .csv")
    return field


def is_even(axis: Reals) -> bool:
    """Whether ascending angles have one step."""
    return bool(np.abs(axis - np.linspace(axis[0], axis[-1], len(axis))).max() <= _EVEN_DEG)


def regular(far: FarField, suffix: str, in_range: bool = False) -> Lattice:
    """The evenly spaced grid of a pattern. A full turn of phi has both of its ends.

    If `in_range`, theta is to be from 0 to 180 and phi from 0 to 360, or else it warns.
    """
    ways = (way for way in lattices(far) if is_even(way.theta_deg) and is_even(way.phi_deg))
    if not (found := next(ways, None)):
        raise InputError(f"{suffix} needs a theta-phi grid with even steps; {ADVICE}")
    if in_range and not _is_in_range(
        found := next(filter(_is_in_range, chain([found], ways)), found)
    ):
        warn(
            "angles_out_of_range",
            f"{suffix} is documented for theta from 0 to 180 and phi from 0 to 360, in which these "
            "directions make no even grid; they are written as they are, and may be refused",
        )
    theta, phi, values = found
    closed = np.r_[phi, phi[0] + 360]
    if len(phi) > 1 and is_even(closed) and not (in_range and phi[0] > _EVEN_DEG):
        return Lattice(theta, closed, np.concatenate([values, values[..., :1]], axis=-1))
    return found


def _is_in_range(grid: Lattice) -> bool:
    ends = np.array([axis[[0, -1]] for axis in grid[:2]])
    return bool(np.all(np.abs(ends - [[90], [180]]) <= np.array([[90], [180]]) + _EVEN_DEG))


def lattices(far: FarField) -> Iterator[Lattice]:
    """Each way in which the samples fill a grid: as given, folded, or through the pole."""
    theta, phi = fold(far.theta_deg, far.phi_deg)
    around, across = _unwrapped(phi, 360), _unwrapped(phi, 180)
    beyond = np.rint((phi - across) / 180) % 2 == 1
    ways = (far.theta_deg, far.phi_deg), (theta, around), (np.where(beyond, -theta, theta), across)
    for new_theta, new_phi in ways:
        # Both unit vectors turn over with half a turn of phi.
        sign = np.where(np.rint((new_phi - far.phi_deg) / 180) % 2 == 1, -1, 1)
        if lattice := _filled(new_theta, new_phi, sign * np.array([far.e_theta, far.e_phi])):
            yield lattice


def turned_at_pole(pair: Complexes, theta_deg: Reals, by_deg: Reals) -> Complexes:
    """The two components of one vector at a pole, in the basis of a phi greater by `by_deg`."""
    turn = by_deg * np.cos(np.radians(theta_deg))
    return np.array(polarization.from_basis("ludwig3", pair[0], pair[1], turn))


def _unwrapped(phi_deg: Reals, period: float) -> Reals:
    """Angles brought within one period that starts after their widest gap."""
    phi = (phi_deg + assemble.SAME) % period - assemble.SAME
    axis = assemble.distinct(phi.round(9))[0]
    gaps = np.diff(axis, prepend=axis[-1] - period)
    first = int((gaps > gaps.max() - _EVEN_DEG).argmax())
    return (phi - period * (first > 0) * (phi > axis[first] - _EVEN_DEG)).round(9)


def _filled(theta_deg: Reals, phi_deg: Reals, values: Complexes) -> Lattice | None:
    (theta, i), (phi, j) = assemble.distinct(theta_deg), assemble.distinct(phi_deg)
    at_pole = np.abs(theta - 180 * np.rint(theta / 180)) <= assemble.SAME
    if (~at_pole).sum() * len(phi) > len(i):
        return None
    sample = np.full((len(theta), len(phi)), -1)
    nodes, first = np.unique(i * len(phi) + j, return_index=True)
    sample.flat[nodes] = first
    if sample[~at_pole].min(initial=0) < 0:
        return None
    grid = values[..., sample]
    # One sample at a pole gives all the others there.
    for row in np.flatnonzero(at_pole):
        known, lacking = sample[row].argmax(), sample[row] < 0
        pair = grid[:, :, row, known, None]
        grid[:, :, row, lacking] = turned_at_pole(pair, theta[row], phi[lacking] - phi[known])
    return Lattice(theta, phi, grid)
