"""The steps of ``fewfield reconstruct --standard``."""

from collections.abc import Callable

import numpy as np

from fewfield._support.constants import IMPEDANCE
from fewfield._support.errors import InputError, recording, warn
from fewfield.fields import FarField
from fewfield.measurement import Fit
from fewfield.measurement.budget.data_sheet import Row
from fewfield.sources.source import Source


def fit_standard(fit_to: Callable[[Source | None], Fit], other: Source) -> Fit:
    """On a surface of its own, or on the other antenna's if its scan is too sparse to tell."""
    with recording(quiet=True) as warned:
        try:
            fit = fit_to(None)
        except InputError as error:
            if error.kind != "needs_sources":
                raise
            fit = fit_to(other)
        fit._survey(0)[0]._require_valid_peak()
    for each in warned:
        warn(each.kind, f"for the standard antenna, {each}", **each.arguments)
    return fit


def with_gain(far: FarField, rows: list[Row]) -> FarField:
    """With the powers that give it the gains of its data sheet."""
    if "gain_dbi" not in rows[0]:
        return far
    powers = {
        f"{name}_power_w": np.array(
            [
                2 * np.pi / IMPEDANCE * 10 ** ((row["peak_level_dbv"] - row[gain]) / 10)
                for row in rows
            ]
        )
        for name, gain in (("accepted", "gain_dbi"), ("incident", "realized_gain_dbi"))
    }
    return far._with(far.freq_hz, far.e_theta, far.e_phi, powers)._with_uncertainty(
        far._uncertainty
    )
