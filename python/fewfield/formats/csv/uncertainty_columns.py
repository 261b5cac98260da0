"""The columns in which a pattern keeps its valid region, its deviation and its caveats.

All are numbers, so that any reader of numeric tables still opens the file.
"""

from collections.abc import Mapping

import numpy as np

from fewfield._support.arrays import Reals
from fewfield.fields import FarField, caveats
from fewfield.fields.geometry import spherical
from fewfield.fields.uncertainty import Uncertainty, covariance_factor, moments

_DEVIATION = "deviation_theta_v", "deviation_phi_v", "correlation_re", "correlation_im"
NAMES = "in_valid_region", *_DEVIATION, *caveats.NAMES
# After a scan in one polarisation the measured one is a small difference of the two.
_DIGITS = 7


def per_direction(far: FarField, row: int) -> dict[str, Reals]:
    """Each (N,), at one frequency."""
    if far._uncertainty is None:
        return {}
    columns = {"in_valid_region": far._uncertainty.valid.astype(float)}
    if (factor := far._uncertainty.factor) is not None:
        across = np.array(far._layout.unit_vectors[1:])
        *sizes, correlation = moments(np.einsum("nik,cni->cnk", factor[row], across))
        parts = *map(_rounded, sizes), *np.round([correlation.real, correlation.imag], _DIGITS)
        columns |= zip(_DEVIATION, parts, strict=True)
    return columns


def per_frequency(far: FarField, row: int) -> dict[str, float]:
    """The caveats at one frequency."""
    found = far._caveats.named("", row) if far._caveats else {}
    return {name: float(f"{value:.3g}") for name, value in found.items()}


def restored(far: FarField, columns: Mapping[str, Reals]) -> FarField:
    """The pattern with whichever columns (F, N) its table has."""
    if "in_valid_region" not in columns:
        return far
    factor = None
    if columns.keys() >= set(_DEVIATION):
        first, second, real, imaginary = (columns[name] for name in _DEVIATION)
        across = spherical.unit_vectors(far.theta_deg, far.phi_deg)[1:]
        factor = covariance_factor(first, second, real + 1j * imaginary, *across)
    listed = {name: values[:, 0] for name, values in columns.items()}
    found = caveats.Caveats.of(listed, len(far.freq_hz))
    return far._with_uncertainty(
        Uncertainty(columns["in_valid_region"].min(axis=0) > 0, factor, found)
    )


def _rounded(values: Reals) -> Reals:
    power = _DIGITS - np.ceil(np.log10(np.maximum(values, 1e-250)))
    return np.round(values * 10**power) / 10**power
