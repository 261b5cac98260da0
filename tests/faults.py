"""Scans of random antennas with the errors of a receiver, at a wavelength of 1 m."""

import warnings
from typing import NamedTuple

import numpy as np

import fewfield as ff
import gauntlet
from hertzian import C, random_complex

DRIFTS = (
    lambda t: t,
    lambda t: (1 - np.exp(-3 * t)) / 0.95,
    lambda t: 0.7 * t + 0.3 * np.sin(8 * t),
)


class Range(NamedTuple):
    """A raster, with readings (P, 2) that are free of noise."""

    sources: object
    points: np.ndarray
    axes: np.ndarray
    values: np.ndarray
    noise: np.ndarray
    truth: ff.FarField

    def scan(self, factors=1, leakage=0):
        values = self.values * factors + leakage * np.abs(self.values).max() + self.noise
        return ff.NearField(C, self.points.repeat(2, 0), self.axes.reshape(-1, 3), values.ravel())

    def drift(self, deg, db=0, shape=DRIFTS[0]):
        along = shape(np.linspace(0, 1, self.values.size)).reshape(self.values.shape)
        return 10 ** (db * along / 20) * np.exp(1j * np.radians(deg) * along)

    def error_db(self, fit):
        """In the valid region, with no factor or phase taken out."""
        found = fit.far_field(self.truth.theta_deg, self.truth.phi_deg)
        return gauntlet.far_enl_db(self.truth, found, found.supported)

    def fit(self, scan, **options):
        with warnings.catch_warnings(action="ignore", category=ff.FewfieldWarning):
            return ff.reconstruct(scan, self.sources, **options)


def range_of(seed, scanner, returns=0, noise_db=-60):
    rng = np.random.default_rng(seed)
    sources, shape, read, far = gauntlet.closed_form(rng, scanner)
    scan = read(gauntlet.grid(*shape))
    rows = np.arange(len(scan.points_m))
    strongest = np.linalg.norm(scan.values, axis=1).argmax()
    rows = np.insert(rows, np.linspace(0, len(rows), returns).astype(int), strongest)
    size = 10 ** (noise_db / 20) * np.abs(scan.values).max() / 2**0.5
    noise = size * random_complex(rng, len(rows), 2)
    return Range(sources, scan.points_m[rows], scan.axes[rows], scan.values[rows], noise, far)
