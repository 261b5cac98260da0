"""The directions in which a pattern is written."""

import numpy as np

from fewfield._support.arrays import Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield.fields import FarField, NearField

_STEPS_DEG = (2, 1, 0.5, 0.25)


def is_above(samples: FarField | NearField, nodes_m: Reals) -> bool:
    """Whether the scan sees only the upper half of the pattern."""
    if isinstance(samples, FarField):
        return bool(np.cos(np.radians(samples.theta_deg)).min() > -1e-9)
    return bool(samples.points_m[:, 2].min() > nodes_m[:, 2].max())


def usual_step_deg(nodes_m: Reals, freq_hz: float) -> float:
    """The coarsest usual step that samples every lobe twice."""
    size_m = np.ptp(nodes_m, axis=0).max()
    half_wave_deg_m = np.degrees(SPEED_OF_LIGHT / freq_hz / 2)
    return next((step for step in _STEPS_DEG if step * size_m <= half_wave_deg_m), _STEPS_DEG[-1])
