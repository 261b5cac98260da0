"""The minimum sphere of an antenna, from the highest order in its field on a sphere.

Sources within a radius a of the origin give a field whose Fourier series along any meridian ends
near the order k a. Above it there is only noise.
"""

import numpy as np
import scipy

from fewfield._support.arrays import Complexes
from fewfield.fields.geometry import spherical
from fewfield.fields.interpolation.coverage import Coverage
from fewfield.linalg.operator import squared
from fewfield.sources.probes.placement import Probes

_MERIDIANS, _SMOOTHING = 36, 5
# The series has ended where it is under so many times its floor, or this share of its largest term.
_OVER_FLOOR, _NEGLIGIBLE = 4.0, 1e-6
# A floor that holds more of the power than this is aliasing, and no noise.
_ALIASED = 0.01


def highest_order(probes: Probes, y: Complexes) -> int | None:
    """Of readings on a sphere round the origin; None if the samples are too coarse to show it."""
    sites, site = probes.sites
    spread, sums = np.zeros((len(sites), 3, 3)), np.zeros((len(sites), 3, 1), complex)
    np.add.at(spread, site, probes.polarization[:, :, None] * probes.polarization[:, None])
    np.add.at(sums, site, (y[:, None] * probes.polarization)[..., None])
    field = (np.linalg.pinv(spread, 1e-3, hermitian=True) @ sums)[..., 0]
    coverage = Coverage(*spherical.angles_deg(sites))
    count = 2 * round(180 / coverage.step_deg)
    theta, phi = np.meshgrid(
        np.arange(count) * 360 / count - 180, np.arange(_MERIDIANS) * 180 / _MERIDIANS
    )
    covered = coverage.covers(theta.ravel(), phi.ravel()).reshape(theta.shape)
    if covered.mean() < 0.2:
        return None
    circles = np.zeros((*theta.shape, 3), complex)
    circles[covered] = coverage.interpolant(field, np.zeros(3))(theta[covered], phi[covered])
    # The field fades out towards the end of a partial scan, which would otherwise look like detail.
    inside = scipy.ndimage.minimum_filter1d(covered, count // 8 + 1, mode="wrap").astype(float)
    fade = scipy.ndimage.gaussian_filter1d(inside, count / 56, mode="wrap")
    powers = squared(np.fft.fft(circles * fade[..., None], axis=1)).sum(axis=(0, 2))
    powers = scipy.ndimage.uniform_filter1d(
        (powers + np.roll(powers[::-1], 1))[: count // 2], _SMOOTHING
    )
    floor = np.median(powers[-max(count // 16, 2) :])
    if not floor * len(powers) < _ALIASED * powers.sum():
        return None
    return int(np.flatnonzero(powers > max(_OVER_FLOOR * floor, _NEGLIGIBLE * powers.max()))[-1])
