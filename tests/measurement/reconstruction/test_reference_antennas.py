"""Reconstruction with default settings, against NEC-2 and against measurements."""

import numpy as np
import pytest
import trimesh

import fewfield as ff
import hertzian
import scans


@pytest.mark.parametrize("margin_m", [0, 0.1, 0.25])
def test_yagi_from_100_points_of_its_sphere(yagi, margin_m):
    used = scans.even_on_sphere(yagi.points_m, 100)
    assert yagi.far_enl_db(ff.reconstruct(yagi.samples(used), yagi.box(margin_m))) <= -70


def test_yagi_with_a_box_of_twelve_triangles(yagi):
    box = trimesh.creation.box(bounds=yagi.bounds_m + np.array([[-0.1], [0.1]]))
    samples = yagi.samples(scans.even_on_sphere(yagi.points_m, 100))
    assert yagi.far_enl_db(ff.reconstruct(samples, ff.Mesh(box.vertices, box.faces))) <= -70


def test_yagi_from_100_far_field_directions(yagi):
    truth = yagi.truth
    used = scans.even_on_sphere(hertzian.spherical_axes(truth.theta_deg, truth.phi_deg)[0], 100)
    parts = truth.theta_deg, truth.phi_deg, truth.e_theta[0], truth.e_phi[0]
    fit = ff.reconstruct(ff.FarField(yagi.freq_hz, *(part[used] for part in parts)), yagi.box(0.1))
    assert yagi.far_enl_db(fit) <= -70
    assert yagi.scan_enl_db(fit) <= -70


@pytest.mark.parametrize("surface", [ff.Box((1.45, 1.3, 0.05)), ff.Plane((1.55, 1.4))], ids=repr)
def test_array_from_400_points_of_its_plane(array, surface):
    fit = ff.reconstruct(array.samples(scans.even_on_raster(55, 20)), surface)
    assert array.far_enl_db(fit) <= -46


@pytest.mark.parametrize(("surface", "limit_db"), [("mesh", -38), ("box", -35)])
@pytest.mark.study
def test_measured_sr40(sr40, surface, limit_db):
    full, few, fit = sr40
    if surface == "box":
        fit = ff.reconstruct(few.samples(), full.box(0))
    truth_db = full.scan_enl_db(fit)
    assert truth_db <= limit_db
    assert abs(fit.error_db[0] - truth_db) <= 4


@pytest.mark.study
def test_measured_alma_against_nsi2000(public_data):
    folder = public_data / "nsi/alma_band1"
    scan, used = ff.read(folder / "35ghz_co_nf.txt.gz"), scans.even_on_raster(126, 40)
    few = ff.NearField(
        scan.freq_hz, scan.points_m[used], scan.polarization[used], scan.values[:, used]
    )
    fit = ff.reconstruct(few, ff.Plane(0.22, (0, -0.037, 0)))

    listing = (folder / "35ghz_co_ff.txt").read_text("latin-1").split("next line:")[1]
    azimuth, elevation, listed_db, _ = np.array(listing.split(), float).reshape(-1, 4).T
    u, v = (
        np.sin(np.radians(azimuth)) * np.cos(np.radians(elevation)),
        np.sin(np.radians(elevation)),
    )
    phi = np.arctan2(v, u)
    far = fit.far_field(np.degrees(np.arcsin(np.hypot(u, v))), np.degrees(phi))
    level_db = 20 * np.log10(np.abs(far.e_theta[0] * np.cos(phi) - far.e_phi[0] * np.sin(phi)))
    difference = (level_db - level_db.max()) - (listed_db - listed_db.max())
    assert np.abs(difference[listed_db > listed_db.max() - 10]).max() <= 0.25
