"""Radiated power, directivity and gain of a far field on a layout."""

import numpy as np

from fewfield._support import errors, text
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.constants import IMPEDANCE
from fewfield._support.errors import InputError
from fewfield.fields.interpolation.coverage import Coverage

FLOOR_DBI = -300.0
"""The directivity of a null."""
NULL = 10 ** (FLOOR_DBI / 10)
"""The same as a ratio of powers."""

# A field this far below its peak at the rim is taken to have died away.
_SMALL_EDGE_DB = -30


def radiated_w(coverage: Coverage, e_theta: Complexes, e_phi: Complexes) -> Reals:
    """The power (F,) through the covered region, of components (F, N) in peak volts."""
    peak, pattern = _normalised(e_theta, e_phi)
    return peak**2 * _beam_solid_angle(coverage, pattern) / (2 * IMPEDANCE)


def directivity_dbi(
    coverage: Coverage, freq_hz: Reals, e_theta: Complexes, e_phi: Complexes, known_w: Reals | None
) -> Reals:
    """Directivity (F, N). The known power (F,) is used unless the whole sphere is covered."""
    peak, pattern = _normalised(e_theta, e_phi)
    if not peak.all():
        raise InputError(
            f"the field is zero in every direction at {text.band(freq_hz[peak == 0])}, "
            "so it has no directivity; check that the antenna is driven"
        )
    if known_w is not None and not coverage.is_whole_sphere:
        return gain_dbi(e_theta, e_phi, known_w)
    peak_dbi = 10 * np.log10(4 * np.pi / _beam_solid_angle(coverage, pattern))
    with np.errstate(divide="ignore"):
        return np.maximum(peak_dbi[:, None] + 10 * np.log10(pattern), FLOOR_DBI)


def gain_dbi(e_theta: Complexes, e_phi: Complexes, power_w: Reals) -> Reals:
    """The intensity (F, N) over that of an isotropic source of the given power (F,)."""
    isotropic_v = np.sqrt(power_w * IMPEDANCE / (2 * np.pi))[:, None]
    with np.errstate(divide="ignore"):
        level = 20 * np.log10(np.hypot(np.abs(e_theta), np.abs(e_phi)) / isotropic_v)
    return np.maximum(level, FLOOR_DBI)


def _normalised(e_theta: Complexes, e_phi: Complexes) -> tuple[Reals, Reals]:
    """The peak magnitude (F,), and the power pattern (F, N) with a peak of 1 unless it is zero."""
    magnitude = np.hypot(np.abs(e_theta), np.abs(e_phi))
    peak = magnitude.max(axis=1)
    return peak, (magnitude / np.where(peak > 0, peak, 1)[:, None]) ** 2


def _beam_solid_angle(coverage: Coverage, pattern: Reals) -> Reals:
    """The integral (F,) of a normalised power pattern, with a warning if it is doubtful."""
    remedy = "sample more of the sphere, or give the FarField its radiated_power_w for directivity"
    if not coverage.solid_angles.any():
        raise InputError(
            "the directions cover no solid angle, as in a single cut, so the power cannot be "
            f"integrated; {remedy}"
        )
    integral = pattern @ coverage.solid_angles
    if np.any((integral <= 0) & pattern.any(axis=1)):
        raise InputError(
            "the samples do not resolve the pattern, so the power cannot be integrated; "
            "sample it more finely round its peak"
        )
    if coverage.from_cuts:
        errors.warn(
            "power_from_cuts",
            "the power is estimated from a few polar cuts, which is right only if the pattern "
            f"varies slowly with phi; {remedy}",
        )
    rim = 0 if coverage.is_half_space else pattern[:, coverage.edge].max(initial=0)
    if rim > 10 ** (_SMALL_EDGE_DB / 10):
        errors.warn(
            "partial_sphere",
            f"the directions cover {coverage.solid_angles.sum() / (4 * np.pi):.1%} of the sphere "
            f"and the field at their edge is only {abs(10 * np.log10(rim)):.1f} dB below the peak, "
            f"so the power may be too low and the directivity too high; {remedy}",
        )
    return integral
