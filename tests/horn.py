"""A horn's aperture as Huygens sources in closed form. The wavelength is 1 m."""

import numpy as np

import fewfield as ff
import hertzian
from hertzian import C, random_complex

SIZE = np.array([3.0, 2.2])
PLANE = ff.Plane(SIZE + 0.5)
PLACES = np.pad((np.indices((10, 8)).reshape(2, -1).T + 0.5) / (10, 8) - 0.5, ((0, 0), (0, 1)))
PLACES[:, :2] *= SIZE
WEIGHTS = np.cos(np.pi * PLACES[:, 0] / SIZE[0]) * np.exp(-0.5j * np.sum(PLACES**2, axis=1))
MOMENTS = {
    "electric": np.outer(WEIGHTS, (0, -1, 0)),
    "magnetic": np.outer(WEIGHTS, (376.730313, 0, 0)),
}


def field(points):
    return sum(hertzian.near_field(C, PLACES, MOMENTS[kind], kind, points) for kind in MOMENTS)


def pattern(where):
    angles = where.theta_deg, where.phi_deg
    parts = [hertzian.far_field(C, PLACES, MOMENTS[kind], kind, *angles) for kind in MOMENTS]
    return ff.FarField(C, *angles, *np.sum(parts, axis=0))


def raster(count=21, step=0.47, z=2.5):
    """Line by line, to and fro."""
    x, y = np.meshgrid(*[(np.arange(count) - (count - 1) / 2) * step] * 2)
    x[1::2] = x[1::2, ::-1].copy()
    return np.column_stack([x.ravel(), y.ravel(), np.full(x.size, z)])


def scan(points, factors=1, moves=0, axes=(0, 1), noise_db=-60, seed=0):
    """Read at `points + moves`, times `factors` (P, 1 or 2), and listed as if at `points`."""
    values = field(points + moves)[:, axes] * factors
    noise = random_complex(np.random.default_rng(seed), *values.shape) / 2**0.5
    values = values + np.abs(values).max() * 10 ** (noise_db / 20) * noise
    vectors = np.tile(np.eye(3)[list(axes)], (len(points), 1))
    return ff.NearField(C, points.repeat(len(axes), axis=0), vectors, values.ravel())


def coverage(fit):
    """In the valid region, after the best common phase: the share of directions within two
    deviations of the truth, and the median of two deviations over the RMS error."""
    where = ff.Directions.igloo(4, 88)
    far, truth = fit.far_field(where.theta_deg, where.phi_deg, deviation=True), pattern(where)
    mine, true = (each.component("v")[0, far.supported] for each in (far, truth))
    error = np.abs(mine * np.exp(1j * np.angle(np.vdot(mine, true))) - true)
    band = 2 * far.deviation("v")[0, far.supported]
    return np.mean(error <= band), np.median(band) / np.sqrt(np.mean(error**2))
