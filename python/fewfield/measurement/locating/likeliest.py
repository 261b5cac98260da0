"""The box, or the rectangle, in which sources make the readings likeliest.

The marginal likelihood weighs how well they fit against how many they are, so it is highest for a
surface that just holds the antenna. Trials use point dipoles on its faces, and few readings.
"""

from collections.abc import Iterator

import numpy as np

from fewfield._support import progress
from fewfield._support.arrays import Complexes, Reals
from fewfield.linalg.normal_equations import NormalEquations
from fewfield.linalg.operator import gaussians, squared
from fewfield.measurement.reconstruction.mistakes import smoothness
from fewfield.sources.dipoles import Dipoles
from fewfield.sources.operators.radiation import Currents, Radiation, wavenumber
from fewfield.sources.probes.placement import Probes

MOST_READINGS = 1600
# In wavelengths: between dipoles, the thinnest box, the first and last steps, and to the probes.
_SPACING, _THINNEST, _FIRST_STEP, _LAST_STEP, _CLEARANCE = 0.45, 0.2, 0.5, 0.25, 0.3
# This much is added, since the dipoles and single precision reach no lower.
_NOISE = 10 ** (-52 / 20)
# A move must raise the log likelihood by this much.
_GAIN = 2.0
# The steps shrink once a round gains under the first for each reading. The second is a poor fit.
_SETTLED, _POOR = 0.5, 0.2
# A residual is a field if it is this share of the readings, and so alike between neighbours.
_LEFT, _SMOOTH = 0.03, 0.3
_FEW_READINGS = 400
_READINGS_A_FREEDOM, _FEWEST_READINGS, _MOST_TRIALS = 1.3, 120, 200


def freedom(bounds: Reals, wavelength_m: float, flat: bool) -> float:
    """About how many modes such sources radiate, in both polarisations."""
    a, b, c = np.ptp(bounds, axis=0) / wavelength_m + 0.4
    return float(2 * np.pi * a * b if flat else 2 * np.pi * 1.6 * (a * b + b * c + c * a))


class Search:
    """Moves one face at a time. A `flat` box has no height, and moves along z as a whole.

    Attributes
    ----------
    bounds : ndarray, shape (2, 3)
        The best so far.
    unexplained : float
        Its leave-one-out error, against the mean reading.
    outgrown : bool
        Whether it has become too large for these trials.
    """

    def __init__(
        self, probes: Probes, y: Complexes, freq_hz: float, bounds: Reals, flat: bool
    ) -> None:
        self._probes, self._freq_hz, self._flat = probes, freq_hz, flat
        self._wavelength_m, rng = 2 * np.pi / wavenumber(freq_hz), np.random.default_rng(0)
        self._y = y / np.abs(y).max() + gaussians(rng, len(y), 1, _NOISE**2)[:, 0]
        # Strong readings say more, and weak ones are needed to rule out other directions.
        chances = np.sqrt(squared(self._y) + squared(self._y).mean())
        self._order = np.argsort(rng.exponential(size=len(y)) / chances)
        self._rows, self._count = self._order[:0], 0
        self._trial: int | None = None
        self.bounds, self.unexplained, self.outgrown = self._thick(bounds), 1.0, False
        while (
            not self.is_clear(self.bounds)
            and np.ptp(self.bounds, axis=0).max() > self._wavelength_m / 4
        ):
            self.bounds = self._thick(0.8 * self.bounds + 0.2 * self.bounds.mean(axis=0))
        self._cost = np.inf
        self._fitted: tuple[Currents, Complexes] | None = None

    def run(self) -> None:
        """Until no face gains by a step, and no field is left that a larger box would explain."""
        self._descend()
        grow = np.outer((-1, 1), (1, 1, not self._flat))
        while self._fitted and not self.outgrown and self._leaves_a_field():
            smaller, step_m = (
                self.bounds,
                max(self._wavelength_m, np.ptp(self.bounds, axis=0).max() / 5),
            )
            clear = (b for share in (1, 0.5) if self.is_clear(b := smaller + share * step_m * grow))
            larger = next(clear, smaller)
            wanted = _READINGS_A_FREEDOM * freedom(larger, self._wavelength_m, self._flat)
            self._take(min(int(wanted) + _FEWEST_READINGS, MOST_READINGS))
            if not self._try(larger, _SETTLED / 2 * len(self._rows)):
                break
            self._descend()
        if not self._flat and self._fitted and len(self._rows) < _FEW_READINGS:
            for move in self._moves():  # a small box is cheap to trim, and gains most by it
                while self._try(self.bounds - _LAST_STEP / 2 * self._wavelength_m * move):
                    pass
        if self.unexplained > _POOR and not self.outgrown and self._fitted:
            self._take(MOST_READINGS)  # a few readings may be too few to predict one another
        progress.report("Locating", 1, 1)

    def _leaves_a_field(self) -> bool:
        assert self._fitted
        currents, unknowns = self._fitted
        rows = np.sort(self._order[: 4 * MOST_READINGS])
        residual = self._y[rows] - Radiation(currents, self._probes[rows]).forward(unknowns)
        share = np.linalg.norm(residual) / np.linalg.norm(self._y[rows])
        return bool(share > _LEFT and smoothness(residual, self._probes[rows]) > _SMOOTH)

    def _descend(self) -> None:
        step_m = max(_FIRST_STEP * self._wavelength_m, np.ptp(self.bounds, axis=0).max() / 8)
        grow = np.outer((-1, 1), (1, 1, not self._flat))
        last_m, moves = _LAST_STEP * self._wavelength_m, list(self._moves())
        while self._resample():
            start = self._cost
            for move in moves:
                # A longer step inwards gets over the small ups and downs of the likelihood.
                for length in -1, 1, *[-3] * bool(step_m <= last_m):
                    if self._try(self.bounds + length * step_m * move):
                        while length < 0 and self._try(self.bounds - step_m * move):
                            pass
                        break
            if self.unexplained > _POOR:
                self._try(self.bounds + 2 * step_m * grow)
            if start - self._cost < _SETTLED * len(self._rows):
                if step_m <= last_m:
                    break
                step_m = max(step_m / 2, last_m)

    def is_clear(self, bounds: Reals) -> bool:
        """Of all the probes."""
        points = self._probes.positions
        outside = np.maximum(np.maximum(bounds[0] - points, points - bounds[1]), 0)
        clear = np.linalg.norm(outside, axis=1).min() > _CLEARANCE * self._wavelength_m
        return self._probes.far or bool(
            clear and (not self._flat or bounds[1, 2] < points[:, 2].min())
        )

    def _moves(self) -> Iterator[Reals]:
        for axis in np.argsort(-np.ptp(self.bounds, axis=0)):
            along = np.eye(3)[axis]
            if self._flat and axis == 2:
                yield np.array([along, along])
                continue
            yield np.array([0 * along, along])
            yield np.array([-along, 0 * along])

    def _resample(self) -> bool:
        """Keep enough readings for the box's size. Costs on other readings cannot be compared."""
        wanted = _READINGS_A_FREEDOM * freedom(self.bounds, self._wavelength_m, self._flat)
        self.outgrown = wanted > MOST_READINGS
        count = min(int(wanted) + _FEWEST_READINGS, len(self._order))
        if self.outgrown or self._count > _MOST_TRIALS or not self.is_clear(self.bounds):
            return False
        if not 0.8 * count <= len(self._rows) <= 1.5 * count:
            self._take(count)
        return True

    def _take(self, count: int) -> None:
        self._rows, self._cost = np.sort(self._order[:count]), np.inf
        self._try(self.bounds)

    def _try(self, bounds: Reals, gain: float = _GAIN) -> bool:
        if self._flat and bounds[0, 2] != self.bounds[0, 2]:  # the valid region depends on it
            gain = max(gain, _SETTLED / 2 * len(self._rows))
        if not (np.array_equal(bounds, self._thick(bounds)) and self.is_clear(bounds)):
            return False
        self._count += 1
        progress.report("Locating", self._count, _MOST_TRIALS + 2)
        dipoles, areas = self._dipoles(bounds)
        currents = Currents(dipoles._elements(self._freq_hz), self._freq_hz)
        matrix = Radiation(currents, self._probes[self._rows]).block() * np.sqrt(areas)
        fit = (system := NormalEquations(matrix.astype, self._trial)).fit(self._y[self._rows])
        if fit.cost > self._cost - gain:
            return False
        self.bounds, self._cost, self._trial = bounds, fit.cost, system.trial
        self._fitted = currents, fit.solve(fit.y) * np.sqrt(areas)
        self.unexplained = fit.leave_one_out_error / np.abs(fit.y).mean()
        return True

    def _thick(self, bounds: Reals) -> Reals:
        lacking = np.maximum(_THINNEST * self._wavelength_m * 0.999 - (bounds[1] - bounds[0]), 0)
        return bounds + np.outer((-0.501, 0.501), lacking * (1, 1, not self._flat))

    def _dipoles(self, bounds: Reals) -> tuple[Dipoles, Reals]:
        """Tangential ones of both kinds on each face, and the area that each stands for."""
        counts = np.ceil(np.ptp(bounds, axis=0) / (_SPACING * self._wavelength_m)).astype(int)
        lines = [
            np.linspace(a, b, 2 * n + 1)[1::2] for a, b, n in zip(*bounds, counts, strict=True)
        ]
        places, along, areas = [], [], []
        for axis in (2,) if self._flat else range(3):
            faces = [bounds[: 2 - self._flat, i] if i == axis else lines[i] for i in range(3)]
            points = np.stack(np.meshgrid(*faces), axis=-1).reshape(-1, 3)
            places.append(points.repeat(2, axis=0))
            along.append(np.tile(np.delete(np.eye(3), axis, axis=0), (len(points), 1)))
            cell = np.delete(np.ptp(bounds, axis=0) / np.maximum(counts, 1), axis)
            areas += [cell.prod() / self._wavelength_m**2] * len(places[-1])
        kinds = np.repeat(["magnetic", "electric"], len(areas))
        return Dipoles(np.vstack(2 * places), np.vstack(2 * along), kinds), np.array(2 * areas)
