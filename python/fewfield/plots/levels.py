"""What a picture of a pattern shows: one frequency, one component, in one scale of dB."""

from typing import TypeVar

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Reals
from fewfield.fields import FarField, NearField
from fewfield.fields.error_measures import to_db
from fewfield.fields.geometry import polarization

Field = TypeVar("Field", FarField, NearField)

_SCALES = {"dbv": "r |E| (dBV)", "dbi": "directivity (dBi)", "peak": "level against the peak (dB)"}


def one_frequency(field: Field, freq_hz: float | None) -> Field:
    """The frequency asked for, or the first."""
    return field.select(
        field.freq_hz[0] if freq_hz is None else checks.positive("freq_hz", freq_hz)
    )


def magnitude(far: FarField, component: str | None = None) -> Reals:
    """Of one component or of the whole field, at the first frequency, as (N,)."""
    if component is None:
        return far._magnitude()[0]
    return np.abs(far.component(component)[0])


class Levels:
    """The scale of one pattern, which also measures what is interpolated from it."""

    def __init__(
        self,
        far: FarField,
        freq_hz: float | None,
        component: str | None,
        scale: str,
        range_db: float,
    ) -> None:
        checks.instance("far", far, FarField)
        if component is None and far._only in polarization.LINEAR:
            component = far._only
        self.far, self._component = one_frequency(far, freq_hz), component
        self.range_db = checks.positive("range_db", range_db)
        self.label = _SCALES[checks.choice("scale", scale, _SCALES)]
        self.label = self.label if component is None else f"{component}: {self.label}"
        peak_dbv = float(to_db(magnitude(self.far).max()))
        self.peak_db = peak_dbv
        if scale != "dbv":
            self.peak_db = float(self.far.directivity_dbi().max()) if scale == "dbi" else 0.0
        self._offset_db = self.peak_db - peak_dbv

    @property
    def limits_db(self) -> tuple[float, float]:
        """The floor, and the peak of the whole field."""
        return self.peak_db - self.range_db, self.peak_db

    def of(self, far: FarField) -> Reals:
        """The levels (N,) of samples of the pattern."""
        return to_db(magnitude(far, self._component)) + self._offset_db

    def band(self, far: FarField) -> tuple[Reals, Reals] | None:
        """The levels (N,) two deviations below and above those, if the pattern has a deviation."""
        if far._uncertainty is None or far._uncertainty.factor is None:
            return None
        if far._only and self._component is None:  # that of the other polarisation would swamp it
            return None
        middle, half = magnitude(far, self._component), 2 * far.deviation(self._component)[0]
        low, high = to_db([np.maximum(middle - half, 0), middle + half]) + self._offset_db
        return low, high

    def at(self, theta_deg: Reals, phi_deg: Reals) -> Reals:
        """The levels in any directions, NaN where the samples do not reach."""
        levels = np.full(theta_deg.size, np.nan)
        covered = self.far._coverage.covers(theta_deg.ravel(), phi_deg.ravel())
        if covered.any():
            levels[covered] = self.of(
                self.far.at(theta_deg.ravel()[covered], phi_deg.ravel()[covered])
            )
        return levels.reshape(theta_deg.shape)
