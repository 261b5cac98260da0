"""Where to centre the dipoles of each element.

The phase centre is the start. An element at the edge of a board also radiates from the far edge,
so its dipoles then move for as long as that makes them fit better.
"""

import numpy as np

from fewfield._support import progress
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.errors import InputError, keyword
from fewfield.fields import AntennaArray
from fewfield.fields.geometry import spherical
from fewfield.fields.metrics.facing import front_rows
from fewfield.linalg.cholesky import outer, row_energies
from fewfield.linalg.modes import GramModes
from fewfield.linalg.operator import Dense
from fewfield.sources import Dipoles
from fewfield.sources.operators.radiation import radiation
from fewfield.sources.probes.placement import Probes

_ELEMENTS_ASKED = 5
_DIRECTIONS_PER_DIPOLE = 3
# Shares of power: modes weaker than the first are no help, and a residual under the second will do.
_WEAKEST_MODE, _GOOD_ENOUGH = 1e-9, 1e-5
_STEPS_RAD, _MOST_MOVES = (np.pi, np.pi / 2, np.pi / 4), 6


def middle_frequency(array: AntennaArray) -> int:
    """The index of the frequency at which the elements are located."""
    return int(np.argsort(array.freq_hz)[len(array.freq_hz) // 2])


def some_elements(array: AntennaArray) -> Indices:
    """A few that stand for all."""
    return np.unique(np.linspace(0, len(array) - 1, _ELEMENTS_ASKED).astype(int))


def phase_centers_m(array: AntennaArray) -> Reals:
    """Of each element (E, 3); or at the typical offset from their positions, if known."""
    freq = array.freq_hz[middle_frequency(array)]

    def center(index: int) -> Reals:
        far = array.patterns[index]
        far._freeze(_layout=array.patterns[0]._layout)  # the same directions, worked out once
        try:
            return far.select(freq).phase_center_m()[0] + array._origins_m[index]
        except InputError as error:
            raise InputError(
                f"element {array.names[index]}: {error}; or give {keyword('center_m')}"
            ) from None

    if array.positions_m is None:
        return np.array([center(index) for index in progress.track("Centres", range(len(array)))])
    offsets = [center(index) - array.positions_m[index] for index in some_elements(array)]
    return array.positions_m + np.median(offsets, axis=0)


class Trial:
    """A quick fit on a few of the directions, to compare centres and facings."""

    def __init__(
        self,
        array: AntennaArray,
        centers_m: Reals,
        dipoles: Dipoles,
        facing: Reals,
        angle_deg: float,
    ) -> None:
        far, index = array.patterns[0], middle_frequency(array)
        front = np.random.default_rng(0).permutation(
            np.flatnonzero(front_rows(far, facing, angle_deg))
        )
        rows = front[: max(_DIRECTIONS_PER_DIPOLE * len(dipoles), 300)]
        probes = Probes.in_directions(far.theta_deg[rows], far.phi_deg[rows])
        operator = radiation(dipoles, far.freq_hz[index], probes)
        modes = GramModes(Dense(operator.block()))
        strong = modes.eigenvalues > _WEAKEST_MODE * modes.eigenvalues.max(initial=0)
        self._modes = np.asfortranarray(modes.left(slice(None))[:, strong].T)
        self._axes, self._k = spherical.frame(facing), operator.currents.k
        self._cosines = self._axes @ probes.positions.T
        self._fields = array._referred_to(centers_m, index, rows).reshape(len(array), -1)
        self.centers_m, self.residuals = centers_m.copy(), self._residual(self._fields)

    def improve(self, elements: Indices) -> None:
        """Move the centres of these elements downhill, along the axes, in ever shorter steps."""
        for step in _STEPS_RAD:
            moves = step * np.vstack([np.eye(3), -np.eye(3)])
            phases, moving = np.exp(-1j * moves @ self._cosines), elements
            for _ in range(_MOST_MOVES):
                moving = moving[self.residuals[moving] > _GOOD_ENOUGH]
                if not len(moving):
                    break
                residuals = np.array(
                    [self._residual(self._fields[moving] * phase) for phase in phases]
                )
                better = residuals.min(axis=0) < 0.9 * self.residuals[moving]
                moving, best = moving[better], residuals.argmin(axis=0)[better]
                self.residuals[moving] = residuals.min(axis=0)[better]
                self._fields[moving] *= phases[best]
                self.centers_m[moving] += moves[best] @ self._axes / self._k

    def _residual(self, fields: Complexes) -> Reals:
        """The share of the power of each field that lies outside the modes."""
        power = np.maximum(row_energies(fields), 1e-300)
        return np.maximum(1 - row_energies(outer(fields, self._modes)) / power, 0)
