"""How well the deviation of a reconstructed pattern describes its error."""

import numpy as np

import fewfield as ff
import scans
from hertzian import random_complex


def band_statistics(scan, indices, surface, draws):
    """The share of directions within two deviations, and the band's width over the RMS error."""
    clean, truth, rng = scan.samples(indices), scan.truth, np.random.default_rng(0)
    size = 10 ** (-50 / 20) * np.abs(scan.values).max() / np.sqrt(2)
    rows = slice(None, None, len(truth.theta_deg) // 300)
    inside, widths = [], []
    for seed in range(draws):
        values = clean.values[0] + size * random_complex(rng, clean.values.size)
        noisy = ff.NearField(scan.freq_hz, clean.points_m, clean.polarization, values)
        fit = ff.reconstruct(noisy, surface, seed=seed)
        far = fit.far_field(truth.theta_deg[rows], truth.phi_deg[rows], deviation=True)
        misses = far.e_theta - truth.e_theta[:, rows], far.e_phi - truth.e_phi[:, rows]
        errors = np.hypot(*np.abs(misses))
        inside.append(np.mean(errors <= 2 * far.deviation()))
        widths.append(np.median(4 * far.deviation()) / np.sqrt(np.mean(errors**2)))
    return np.mean(inside), np.mean(widths)


def yagi_case(yagi):
    return yagi, scans.even_on_sphere(yagi.points_m, 150), yagi.box(0.1)


def array_case(array):
    box = array.box(0.03)
    layout = ff.Positions(array.points_m, array.axes[0])
    return array, ff.plan(box, array.freq_hz, layout, 200, noise_db=-50).indices, box
