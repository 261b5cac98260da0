"""The band of two deviations with stated errors of the range, simulated and measured."""

import numpy as np
import pytest
import whole_jobs

import fewfield as ff
import gauntlet
import hertzian
import horn
from hertzian import C, random_complex


def spoilt_scan(seed, stated):
    """A random array on a plane, a cylinder or a sphere, with noise at -60 dB."""
    rng = np.random.default_rng(seed)
    places, moments = gauntlet.dipole_antenna(rng, beam=True)
    size = 2 * np.abs(places).max(axis=0) + 0.4
    points, axes = [
        gauntlet.on_plane(gauntlet.grid(21, 21), 10, 2.5),
        gauntlet.on_cylinder(gauntlet.grid(23, 36), 4),
        gauntlet.on_sphere(gauntlet.grid(19, 36), 4),
    ][seed % 3]
    moved = points + rng.normal(0, stated.position_m, points.shape)
    times = np.linspace(0, 1, len(points))[:, None]
    drift = np.exp(1j * np.radians(stated.drift_deg) * [times, np.sin(5 * times) / 2][seed % 2])
    field = hertzian.near_field(C, places, moments, "electric", moved)
    values = (np.einsum("pi,pci->pc", field, axes) * drift).ravel()
    values += 1e-3 / 2**0.5 * np.abs(values).max() * random_complex(rng, len(values))
    scan = ff.NearField(C, points.repeat(2, axis=0), axes.reshape(-1, 3), values)
    where = ff.Directions.igloo(5)
    angles = where.theta_deg, where.phi_deg
    truth = np.array(hertzian.far_field(C, places, moments, "electric", *angles))
    return scan, ff.Box(size) if seed % 3 else ff.Plane(size[:2]), angles, truth


@pytest.mark.filterwarnings("ignore:.*bad readings")
@pytest.mark.parametrize("stated", [ff.RangeErrors(0.02), ff.RangeErrors(drift_deg=15)], ids=repr)
def test_stated_errors(stated, record):
    held, widths, over_db = [], [], []
    for seed in range(18):
        scan, sources, angles, truth = spoilt_scan(seed, stated)
        fit = ff.reconstruct(scan, sources, range_errors=stated)
        far = fit.far_field(*angles, deviation=True)
        found, truth = (
            np.vstack([far.e_theta, far.e_phi])[:, far.supported],
            truth[:, far.supported],
        )
        found *= np.exp(1j * np.angle(np.vdot(found, truth)))
        error, band = np.linalg.norm(found - truth, axis=0), 2 * far.deviation()[0, far.supported]
        held.append(np.mean(error <= band))
        widths.append(np.median(band) / np.sqrt(np.mean(error**2)))
        over_db.append(fit.far_error_db[0] - ff.enl_db(truth, found))
    record(
        f"held {np.mean(held):.0%}, least {min(held):.0%}; band {np.median(widths):.1f}, most "
        f"{max(widths):.1f}; far_error_db {min(over_db):+.1f} to {max(over_db):+.1f} dB"
    )
    assert min(held) >= 0.9
    assert max(widths) < 5


@pytest.mark.usefixtures("public_data")
@pytest.mark.parametrize(("band", "size_m"), [("x", 0.22), ("k", 0.11)])
def test_lens_horn_from_two_planes(band, size_m, record):
    near, stated = ff.Directions.igloo(2, 20), ff.RangeErrors(reflection_db=-30)
    a, b = (
        ff.reconstruct(
            whole_jobs.lens_horn_scan(plane, band), ff.Plane(size_m), range_errors=stated
        ).far_field(near.theta_deg, near.phi_deg, deviation=True)
        for plane in (2, 3)
    )
    difference = np.abs(a.component("h") - b.component("h"))
    bands = 2 * np.array([a.deviation("h"), b.deviation("h")])
    held, width = np.mean(difference <= bands.min(axis=0)), np.median(bands) / np.median(difference)
    record(f"each within the other's band in {held:.0%}; band {width:.1f} times the difference")
    assert held >= 0.85
    assert width < 10


def test_the_uncertainty_of_each_figure_is_its_scatter_over_many_scans():
    points, stated = horn.raster(17), ff.RangeErrors(position_m=0.01)
    found = []
    for seed in range(14):
        shake = np.random.default_rng(seed).normal(0, 0.01, points.shape)
        scan = horn.scan(points, moves=shake, noise_db=-50, seed=seed)
        figures = ff.reconstruct(scan, horn.PLANE, range_errors=stated).budget()[0].figures
        found.append([figure[:2] for figure in figures.values()])
    values, spreads = np.moveaxis(found, 2, 0)
    scatter = values.std(axis=0, ddof=1)
    scatter[1] = np.sqrt(np.mean(values[:, 1] ** 2))  # the beam points along z
    ratios = dict(zip(figures, spreads.mean(axis=0) / scatter, strict=True))
    del ratios["peak_phi_deg"], ratios["cross_polar_level_db"]  # which is noise alone
    assert all(0.6 < ratio < 4 for ratio in ratios.values()), ratios
    truth = horn.pattern(ff.Directions.equiangular(2, 90))
    true = [truth.peak().level_dbv[0], *truth.beamwidth_deg(planes=("E", "H"))[0]]
    assert np.all(np.abs(values[:, [0, 4, 5]] - true) < 3.5 * spreads[:, [0, 4, 5]])
