"""What a set of directions covers, and how to interpolate and integrate over it."""

import copy
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.errors import InputError
from fewfield.fields.geometry import spherical
from fewfield.fields.interpolation import circle, grids, shadow
from fewfield.fields.interpolation.arc_splines import FieldOnSphere
from fewfield.fields.interpolation.centring import Centring
from fewfield.fields.interpolation.circle import TOLERANCE_DEG
from fewfield.fields.interpolation.patch import is_pole
from fewfield.fields.interpolation.triangulation import Triangulation

Region: TypeAlias = grids.Grid | Triangulation


class Coverage:
    """The structure of N directions, given with any angles, in any order, and with any repeats.

    Parameters
    ----------
    theta_deg, phi_deg : ndarray, shape (N,)

    Attributes
    ----------
    given : tuple of ndarray
        Those two arguments.
    """

    def __init__(self, theta_deg: Reals, phi_deg: Reals) -> None:
        self.given = theta_deg, phi_deg
        self._folded = theta, phi = fold(theta_deg, phi_deg)
        levels, ring = circle.cluster(np.where(is_pole(theta), 180 * np.rint(theta / 180), theta))
        planes, plane = circle.cluster(np.where(is_pole(theta), 0, phi))
        keys, self._direction, self._repeats = np.unique(
            ring * len(planes) + plane, return_inverse=True, return_counts=True
        )
        self._theta, self._phi = levels[keys // len(planes)], planes[keys % len(planes)]

    def of(self, level: Reals) -> Self:
        """For a pattern with these magnitudes (N,), which may be zero behind a hard edge."""
        if not shadow.may_have_shadow(level):
            return self
        if not (found := shadow.lit_directions(level[self._first], self._whole.links())):
            return self
        shaded, directions = copy.copy(self), self.unit_vectors[0][self._first]
        shaded._region = shadow.Shadowed(self._whole, self._among(found[0]), directions, *found)
        for name in "solid_angles", "_centring":
            vars(shaded).pop(name, None)
        return shaded

    def _among(self, rows: Mask | slice) -> Region:
        """The region of some of the distinct directions."""
        if grid := grids.recognise(self._theta[rows], self._phi[rows]):
            return grid
        # Scattered angles come close to each other by chance, so they must not be evened out.
        return Triangulation(*(angle[self._first[rows]] for angle in self._folded))

    @cached_property
    def _whole(self) -> Region:
        return self._among(slice(None))

    @cached_property
    def _region(self) -> Region | shadow.Shadowed:
        return self._whole

    @cached_property
    def _centring(self) -> Centring:
        directions, links = self.unit_vectors[0][self._first], self._region.links()
        if isinstance(self._region, shadow.Shadowed):
            links = links[:, self._region.lit[links].all(axis=0)]
        return Centring(directions, links, self._region.solid_angles(), self.step_deg)

    @cached_property
    def _first(self) -> Indices:
        """The first sample in each distinct direction."""
        return np.unique(self._direction, return_index=True)[1]

    @property
    def distinct(self) -> tuple[Reals, Reals]:
        """Theta in 0..180 and phi in 0..360 of the directions, each once."""
        return self._theta, self._phi

    @cached_property
    def unit_vectors(self) -> tuple[Reals, Reals, Reals]:
        """The radial, theta and phi unit vectors of the samples, each (N, 3)."""
        return spherical.unit_vectors(*self.given)

    @cached_property
    def links(self) -> Indices:
        """Pairs (2, L) of samples that are neighbours or repeats, the earlier one first."""
        count = len(self._direction)
        repeats = np.array([self._first[self._direction], np.arange(count)])
        pairs = np.concatenate([self._first[self._region.links()], repeats], axis=1)
        pairs = pairs[:, pairs[0] != pairs[1]]
        ends = np.minimum(*pairs), np.maximum(*pairs)
        once = scipy.sparse.coo_array((np.ones(pairs.shape[1], bool), ends), (count, count)).tocsr()
        return np.array(once.nonzero(), np.intp)

    @cached_property
    def step_deg(self) -> float:
        """The typical distance between neighbours."""
        return self._region.step_deg()

    @property
    def is_grid(self) -> bool:
        """Whether the directions lie on rings or cuts, and are not scattered."""
        return isinstance(self._whole, grids.Grid)

    @cached_property
    def solid_angles(self) -> Reals:
        """Weights (N,) in steradians that integrate over the covered region.

        Repeats of a direction share its weight. All are zero for a single cut. A few can be
        negative where the step of a grid changes sharply, as in any rule of high order.
        """
        return (self._region.solid_angles() / self._repeats)[self._direction]

    @cached_property
    def edge(self) -> Mask:
        """Which samples (N,) lie on the rim of the region that `solid_angles` stands for."""
        return np.isin(self._direction, self._region.edge())

    @property
    def from_cuts(self) -> bool:
        """Whether `solid_angles` lets a few polar cuts stand for the space between them."""
        return self._region.from_cuts

    @property
    def is_whole_sphere(self) -> bool:
        """Whether every direction is covered."""
        return not self.from_cuts and not self.edge.any() and bool(self.solid_angles.any())

    @property
    def is_half_space(self) -> bool:
        """Whether the only rim is the horizon, theta = 90 degrees."""
        rim = self._folded[0][self.edge]
        return len(rim) > 0 and bool(np.abs(rim - 90).max() <= TOLERANCE_DEG)

    def covers(self, theta_deg: Reals, phi_deg: Reals) -> Mask:
        """Which of the directions (M,) can be interpolated."""
        sampled = self._find(theta_deg, phi_deg) >= 0
        return sampled | self._region.covers(*fold(theta_deg, phi_deg))

    def interpolate(
        self,
        e_theta: Complexes,
        e_phi: Complexes,
        theta_deg: Reals,
        phi_deg: Reals,
        centre: Reals | None = None,
    ) -> tuple[Complexes, Complexes]:
        """Carry two components (F, N) to covered directions (M,), giving (F, M) each.

        Each field is interpolated about its own centre. Given one k c for all, the map is linear.
        """
        sample = self._find(theta_deg, phi_deg)
        same = (self.given[0][sample] == theta_deg) & (self.given[1][sample] == phi_deg)
        between = sample < 0
        theta, phi = fold(theta_deg[between], phi_deg[between])
        if len(theta) and not (covered := self._region.covers(theta, phi)).all():
            raise self._outside(theta_deg[between][~covered], phi_deg[between][~covered])

        # Cartesian components are smooth at the poles, and alike under every name of a direction.
        _, along_theta, along_phi = self.unit_vectors
        needed = slice(None) if len(theta) else sample
        known = e_theta.T[needed, :, None] * along_theta[needed, None]
        known += e_phi.T[needed, :, None] * along_phi[needed, None]
        field = known[sample] if len(theta) else known
        if len(theta):
            values = self._centred(known, centre)(theta, phi)
            field[between] = values.reshape(len(theta), -1, 3)
        _, along_theta, along_phi = spherical.unit_vectors(theta_deg, phi_deg)
        return (
            np.where(same, e_theta[:, sample], np.einsum("mfx,mx->fm", field, along_theta)),
            np.where(same, e_phi[:, sample], np.einsum("mfx,mx->fm", field, along_phi)),
        )

    def interpolant(self, field: Complexes, centre: Reals | None = None) -> FieldOnSphere:
        """A function through Cartesian vectors (N, 3), for many calls at covered directions."""
        between = self._centred(field, centre)

        def evaluate(theta_deg: Reals, phi_deg: Reals) -> Complexes:
            sample = self._find(theta_deg, phi_deg)
            result, rest = field[sample], sample < 0
            if rest.any():
                result[rest] = between(*fold(theta_deg[rest], phi_deg[rest]))
            return result

        return evaluate

    def centres(self, fields: Complexes) -> Reals:
        """K c (F, 3), about which to interpolate vectors (N, F, 3) or (N, 3)."""
        each = self._merge(fields).reshape(len(self._first), -1, 3).swapaxes(0, 1)
        return np.array([self._centring.centre(field) for field in each])

    def _centred(self, fields: Complexes, centre: Reals | None) -> FieldOnSphere:
        values, centres = self._merge(fields), self.centres(fields) if centre is None else centre
        if not centres.any():
            return self._region.interpolant(values)
        centres = np.broadcast_to(centres, (values.shape[1] // 3, 3))

        def factors(directions: Reals) -> Complexes:
            return np.exp(1j * directions @ centres.T).repeat(3, axis=1)

        smooth = self._region.interpolant(values / factors(self.unit_vectors[0][self._first]))
        return lambda *angles: smooth(*angles) * factors(spherical.unit_vectors(*angles)[0])

    def _merge(self, values: Complexes) -> Complexes:
        """The mean of values (N, ...) over the repeats of each direction, as (directions, C)."""
        count = len(values)
        mean = scipy.sparse.csr_array(
            (1 / self._repeats[self._direction], (self._direction, np.arange(count)))
        )
        return mean @ values.reshape(count, -1)

    def _find(self, theta_deg: Reals, phi_deg: Reals) -> Indices:
        """The sample in each direction, or -1. One with the very same angles comes first."""
        places, names = self._lookups
        sample = _match(*places, _place(*fold(theta_deg, phi_deg)))
        if (found := sample >= 0).any():
            by_name = _match(*names, _key(theta_deg[found], phi_deg[found]))
            sample[found] = np.where(by_name >= 0, by_name, sample[found])
        return sample

    @cached_property
    def _lookups(self) -> list[tuple[Complexes, Indices]]:
        """The sorted keys of the samples and where each is first met, by place and by name."""
        keys = _place(*self._folded), _key(*self.given)
        return [np.unique(key, return_index=True) for key in keys]

    def _outside(self, theta_deg: Reals, phi_deg: Reals) -> InputError:
        theta, phi = self.given
        more = f" (as do {len(theta_deg) - 1:,} more)" if len(theta_deg) > 1 else ""
        return InputError(
            f"theta_deg {theta_deg[0]:g}, phi_deg {phi_deg[0]:g} lies outside what the samples "
            f"cover{more}: they span theta {theta.min():g} to {theta.max():g} and phi "
            f"{phi.min():g} to {phi.max():g} degrees, and holes and the space between cuts are "
            "not filled in; ask for directions among the samples, or use a pattern that covers more"
        )


def fold(theta_deg: Reals, phi_deg: Reals) -> tuple[Reals, Reals]:
    """The same directions with theta in 0..180 and phi in 0..360. Phi just short of 360 is 0."""
    theta = theta_deg - 360 * np.rint(theta_deg / 360)
    phi = (phi_deg + 180 * (theta < 0)) % 360
    return np.abs(theta), np.where(phi > 360 - TOLERANCE_DEG, phi - 360, phi)


def _key(theta_deg: Reals, phi_deg: Reals) -> Complexes:
    """Pairs of angles in a form that NumPy sorts and searches."""
    return theta_deg + 1j * phi_deg


def _place(theta_deg: Reals, phi_deg: Reals) -> Complexes:
    """A key for folded angles that overlooks the rounding of the fold, and phi at a pole."""
    theta = theta_deg.round(10)
    return _key(theta, np.where(theta % 180 == 0, 0, phi_deg.round(10)))


def _match(keys: Complexes, first: Indices, wanted: Complexes) -> Indices:
    """The entry of `first` for each wanted key among the sorted ones, or -1."""
    place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[place] == wanted, first[place], -1)
