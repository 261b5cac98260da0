"""A pattern at one frequency as a function of direction, and the search for its maxima."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fewfield._support import text
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.errors import InputError
from fewfield.fields.geometry import spherical
from fewfield.fields.interpolation.arc_splines import FieldOnSphere
from fewfield.fields.interpolation.coverage import Coverage

Measure = Callable[[Reals, Complexes], Reals]
"""A power (...) from unit vectors (..., 3) and the field (..., 3) there. Below zero is "omit"."""

# A search looks at this many points to each side, and then closes in on the best, so many times.
_REACH = 8
_ZOOMS = 3
_MOST_MOVES = 12
# A lobe's best sample can be well below its top, so so many lobes this near the best are tried.
_MOST_LOBES = 8
_RIVAL = 0.5
# A smaller gain in power is the noise of interpolation, and no reason to leave a sample.
_NOISE = 1e-8


def total(directions: Reals, field: Complexes) -> Reals:
    """The `Measure` of both polarisations together."""
    return (field.real**2 + field.imag**2).sum(axis=-1)


class Beam:
    """The field of one frequency in Cartesian components, scaled so that its best sample is 1.

    It is interpolated about the `centre`, k c, which is sought unless it is given.

    Attributes
    ----------
    layout : Layout
    freq_hz : float
    scale_v : float
        What the field was divided by.
    field : ndarray, shape (N, 3)
    power : ndarray, shape (N,)
    """

    def __init__(
        self,
        coverage: Coverage,
        freq_hz: float,
        e_theta: Complexes,
        e_phi: Complexes,
        centre: Reals | None = None,
    ) -> None:
        self.coverage, self.freq_hz, self._centre = coverage, freq_hz, centre
        self.scale_v = float(np.hypot(np.abs(e_theta), np.abs(e_phi)).max())
        if not self.scale_v:
            raise self.error(
                "the field is zero in every direction", "check that the antenna is driven"
            )
        self.field = spherical.cartesian(e_theta, e_phi, *coverage.unit_vectors[1:]) / self.scale_v
        self.power = total(coverage.unit_vectors[0], self.field)

    def error(self, cause: str, remedy: str) -> InputError:
        """An error that names this frequency."""
        return InputError(f"at {text.band(self.freq_hz)} {cause}; {remedy}")

    def at(self, directions: Reals) -> tuple[Complexes, Mask]:
        """The field (..., 3) along unit vectors, zero where it is not covered, and where it is."""
        theta, phi = spherical.angles_deg(directions)
        covered = self.coverage.covers(theta.ravel(), phi.ravel()).reshape(theta.shape)
        field = np.zeros(directions.shape, complex)
        field[covered] = self._interpolant(theta[covered], phi[covered])
        # Between samples, the splines leave a trace of the field along the direction.
        return field - directions * (directions * field).sum(axis=-1, keepdims=True), covered

    @cached_property
    def _interpolant(self) -> FieldOnSphere:
        return self.coverage.interpolant(self.field, self._centre)

    @cached_property
    def peak(self) -> tuple[Reals, float]:
        """The unit vector and the power of the maximum."""
        return self.maximum(total)

    @property
    def peak_angles_deg(self) -> tuple[float, float]:
        """Theta and phi, rounded to keep phi from turning 0 into 360 or wandering at a pole."""
        theta, phi = spherical.angles_deg(self.peak[0].round(14) + 0.0)
        return float(theta.round(9)), float(phi.round(9) % 360)

    @property
    def peak_dbv(self) -> float:
        """The level of the maximum."""
        return float(20 * np.log10(self.scale_v * self.peak[1] ** 0.5))

    @cached_property
    def polarization(self) -> Complexes:
        """The field (3,) at the peak, scaled to length 1."""
        field = self.at(self.peak[0][None])[0][0]
        return field / np.linalg.norm(field)

    def maximum(
        self, measure: Measure, among: Mask | None = None, fallback: Reals | None = None
    ) -> tuple[Reals, float]:
        """Where a measure is greatest, and its value.

        The search climbs from all samples or `among` some. If the measure omits them all, as a
        narrow cone can, it climbs from the unit vector `fallback`.
        """
        directions = self.coverage.unit_vectors[0]
        values = measure(directions, self.field)
        starts = self._summits(values if among is None else np.where(among, values, -1))
        places, tops = directions[starts], values[starts]
        if fallback is not None and tops.max() < 0:
            places = np.array([fallback])
            tops = measure(places, self.at(places)[0])
        places, tops = self._climb(measure, places, tops)
        best = np.argmax(tops >= tops.max() - _NOISE * abs(tops.max()))
        return places[best], float(tops[best])

    def _summits(self, values: Reals) -> Indices:
        """The highest samples that no neighbour tops. Of equals, the first comes first."""
        rank = np.round(values / (np.abs(values).max() or 1), 12)
        first, second = self.coverage.links
        is_summit = values >= min(_RIVAL * values.max(), values.max())
        is_summit[np.where(rank[first] < rank[second], first, second)] = False
        is_summit[rank.argmax()] = True
        summits = np.flatnonzero(is_summit)
        return summits[np.argsort(-rank[summits], kind="stable")[:_MOST_LOBES]]

    def _climb(self, measure: Measure, places: Reals, tops: Reals) -> tuple[Reals, Reals]:
        """Move unit vectors (K, 3) uphill, all in one batch, as each interpolation costs much."""
        zooms = np.zeros(len(places), int)
        for _ in range(_MOST_MOVES):
            if not len(active := np.flatnonzero(zooms < _ZOOMS)):
                break
            radius = np.radians(self.coverage.step_deg) / 2 / _REACH ** zooms[active]
            trials = _around(places[active], radius)
            field, covered = self.at(trials)
            values = np.where(covered, measure(trials, field), -1)
            best = np.arange(len(active)), values.argmax(axis=1)
            better = values[best] > tops[active] * (1 + _NOISE)
            at_rim = np.linalg.norm(trials[best] - places[active], axis=1) > 0.9 * radius
            places[active[better]] = trials[best][better]
            tops[active[better]] = values[best][better]
            zooms[active] += ~(better & at_rim)
        return places, tops


def _around(centres: Reals, radius: Reals) -> Reals:
    """Unit vectors (K, M, 3) in a square round each centre, and along any cut through it."""
    theta, phi = spherical.angles_deg(centres)
    _, down, across = spherical.unit_vectors(theta, phi)
    offsets = radius[:, None] * np.linspace(-1, 1, 2 * _REACH + 1)
    square = (
        centres[:, None, None]
        + offsets[:, :, None, None] * down[:, None, None]
        + offsets[:, None, :, None] * across[:, None, None]
    ).reshape(len(centres), -1, 3)
    square /= np.linalg.norm(square, axis=-1, keepdims=True)
    # The square holds the polar cut. A conical one curves away from it.
    turns = np.degrees(offsets / np.maximum(np.sin(np.radians(theta)), radius)[:, None])
    cone = spherical.unit_vectors(theta[:, None], phi[:, None] + turns)[0]
    return np.concatenate([square, cone], axis=1)
