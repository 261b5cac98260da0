"""The directions in which a pattern is written, unless the user chooses them."""

import numpy as np

from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield.fields import Directions, FarField, NearField
from fewfield.measurement.reconstruction.mistakes import naming_millimetres
from fewfield.sources.source import Source

_STEPS_DEG = np.array([2, 1, 0.5, 0.25])


def output_grid(
    samples: FarField | NearField,
    sources: Source,
    step_deg: float | None,
    max_theta_deg: float | None,
    whole_sphere: bool,
) -> Directions:
    """The coarsest usual step that samples every lobe twice; to theta 90 for a scan from above."""
    with naming_millimetres(sources, top_hz := samples.freq_hz.max()):
        nodes_m = sources._elements(top_hz).flat_nodes_m
    if isinstance(samples, FarField):
        from_above = np.cos(np.radians(samples.theta_deg)).min() > -1e-9
    else:
        from_above = samples.points_m[:, 2].min() > nodes_m[:, 2].max()
    fine = _STEPS_DEG * np.ptp(nodes_m, axis=0).max() <= np.degrees(SPEED_OF_LIGHT / top_hz / 2)
    if max_theta_deg is None:
        max_theta_deg = 90 if from_above and not whole_sphere else 180
    return Directions.equiangular(
        step_deg or _STEPS_DEG[fine].max(initial=_STEPS_DEG[-1]), max_theta_deg
    )
