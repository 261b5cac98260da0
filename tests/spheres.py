"""Closed-form antennas on spherical scans. The wavelength is 1 m."""

from dataclasses import dataclass

import numpy as np

import fewfield as ff
import hertzian
from hertzian import C


@dataclass
class Antenna:
    positions: np.ndarray
    moments: np.ndarray

    def near(self, points):
        return hertzian.near_field(C, self.positions, self.moments, "electric", points)

    def far(self, theta, phi):
        parts = hertzian.far_field(C, self.positions, self.moments, "electric", theta, phi)
        return ff.FarField(C, theta, phi, *parts)

    def scan(self, radius, theta, phi, chi_deg=(0, 90)):
        out, along_theta, along_phi = hertzian.spherical_axes(theta, phi)
        chi = np.radians(chi_deg)[:, None]
        along = np.cos(chi) * along_theta[:, None] + np.sin(chi) * along_phi[:, None]
        parts = np.array_split(radius * out, len(out) // 20_000 + 1)
        values = np.einsum("ni,nci->nc", np.vstack([self.near(p) for p in parts]), along)
        points = (radius * out).repeat(len(chi), axis=0)
        return ff.NearField(C, points, along.reshape(-1, 3), values.ravel())

    def error_db(self, waves, count=600):
        """The worst, against the peak, in random directions."""
        rng = np.random.default_rng(5)
        angles = np.degrees(np.arccos(rng.uniform(-1, 1, count))), rng.uniform(0, 360, count)
        return ff.error_signal_db(self.far(*angles), waves.far_field(*angles)).max()


def cloud(radius, count=12, center=(0, 0, 0), seed=0):
    """Dipoles in a ball, some of them on its surface."""
    rng = np.random.default_rng(seed)
    ways = rng.normal(size=(count, 3))
    reach = np.minimum(rng.uniform(0, 2, (count, 1)), 1) * radius
    positions = ways / np.linalg.norm(ways, axis=1, keepdims=True) * reach + center
    return Antenna(positions, hertzian.random_complex(rng, count, 3))


def grid(steps, spokes=None):
    """Theta in so many steps, with both poles, and phi."""
    spokes = spokes or 2 * steps
    theta, phi = np.meshgrid(np.linspace(0, 180, steps + 1), np.arange(spokes) * 360 / spokes)
    return theta.ravel(), phi.ravel()
