"""Reconstruction with no surface given."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fewfield as ff
import gauntlet
import hertzian
import horn
from fewfield.measurement.locating.finding import find_surface
from hertzian import C


@pytest.mark.parametrize("seed", [16, 18, 20, 34])
def test_the_surface_found_is_nearly_as_good_as_a_tight_one(seed):
    assert gauntlet.without_a_surface(seed)[2] < 3


@pytest.mark.parametrize("offset", [(8, -5, 0), (0, 0, -2.5)])
def test_a_horn_wherever_the_scanners_zero_is(offset):
    scan = horn.scan(horn.raster(), axes=(1,))
    fit = ff.reconstruct(ff.NearField(C, scan.points_m + offset, scan.polarization, scan.values))
    np.testing.assert_allclose(fit.sources.center_m, offset, atol=0.6)
    assert np.all((fit.sources.size_m > 0.85 * horn.SIZE) & (fit.sources.size_m < horn.SIZE + 1.5))
    true = horn.pattern(ff.Directions.equiangular(2)).beamwidth_deg(planes=("E", "H"))[0]
    (row,) = fit.data_sheet()
    np.testing.assert_allclose([row["beamwidth_e_deg"], row["beamwidth_h_deg"]], true, rtol=0.005)


def test_a_plane_that_faces_any_way_and_two_planes():
    turn = Rotation.from_euler("xy", [130, 40], degrees=True).as_matrix()
    scan = horn.scan(horn.raster(17))
    found = find_surface(
        ff.NearField(C, scan.points_m @ turn.T, scan.polarization @ turn.T, scan.values)
    )
    np.testing.assert_allclose(found.normal, turn[:, 2], atol=1e-9)
    found = find_surface(horn.scan(np.vstack([horn.raster(15), horn.raster(15, z=3.5)])))
    np.testing.assert_allclose(found.size_m, horn.SIZE, atol=1)


def test_a_far_field_with_a_distant_phase_centre():
    found = find_surface(horn.pattern(ff.Directions.igloo(8)).shifted((13, 1, -20)))
    np.testing.assert_allclose(found.center_m, (13, 1, -20), atol=0.5)
    np.testing.assert_allclose(found.size_m[:2], horn.SIZE, atol=1)


def test_a_large_antenna_gets_its_minimum_sphere():
    rng = np.random.default_rng(0)
    places, where = rng.uniform(-3.5, 3.5, (60, 3)), ff.Directions.igloo(3.6)
    angles = where.theta_deg, where.phi_deg
    field = hertzian.far_field(C, places, hertzian.random_complex(rng, 60, 3), "electric", *angles)
    found = find_surface(ff.FarField(C, *angles, *field))
    reach = np.linalg.norm(places - found.center_m, axis=1).max()
    assert 0.97 * reach < found.radius_m < 1.35 * reach


@pytest.mark.parametrize(
    "points", [horn.raster(5, 2), horn.raster()[:21]], ids=["coarse", "a line"]
)
def test_a_scan_too_sparse_to_tell_is_refused(points):
    with pytest.raises(ff.FewfieldError, match=r"too sparse.*give sources") as caught:
        ff.reconstruct(horn.scan(points))
    assert caught.value.kind == "needs_sources"


def test_noise_alone_is_refused():
    scan = horn.scan(horn.raster(13), noise_db=40)
    with pytest.raises(ff.FewfieldError, match="too sparse"):
        ff.reconstruct(scan)


def test_the_measured_planar_horn(public_data):
    path = public_data / "measured/horn_planar/10ghz_co.mat"
    found = find_surface(ff.read(path, z_m="13cm", polarization="y", length_unit="cm"))
    np.testing.assert_allclose(found.center_m, (0.225, 0.37, 0), atol=0.01)
    np.testing.assert_allclose(found.size_m, (0.075, 0.05), atol=0.025)
