"""Patterns of antennas far from the origin, with hard edges, or with too few samples."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import fewfield as ff
import hertzian
import horn
from hertzian import C

UPRIGHT = np.eye(3)
LAYOUTS = ff.Directions.equiangular(5), ff.Directions.equiangular(3, 90), ff.Directions.igloo(4)


def pattern(where, offset=0, turn=UPRIGHT):
    angles, places = (where.theta_deg, where.phi_deg), horn.PLACES @ turn.T + offset
    parts = [
        hertzian.far_field(C, places, m @ turn.T, kind, *angles) for kind, m in horn.MOMENTS.items()
    ]
    return ff.FarField(C, *angles, *np.sum(parts, axis=0))


@settings(max_examples=12)
@given(st.sampled_from(LAYOUTS), st.integers(0, 10**6), st.floats(0, 50))
def test_figures_of_merit_do_not_depend_on_the_origin(where, seed, distance):
    rng = np.random.default_rng(seed)
    tilt = rng.uniform(0, 30 if where.theta_deg.max() == 90 else 180)
    turn = Rotation.from_euler("yz", [tilt, rng.uniform(0, 360)], degrees=True).as_matrix()
    offset = distance * Rotation.random(rng=rng).apply([0, 0, 1])
    here, there = pattern(where, 0, turn), pattern(where, offset, turn)
    for figure in (
        lambda far: far.peak().level_dbv,
        lambda far: far.directivity_dbi().max(),
        lambda far: far.sidelobe_level_db(),
    ):
        np.testing.assert_allclose(figure(there), figure(here), atol=0.05)
    widths = [far.beamwidth_deg(planes=("E", "H")) for far in (here, there)]
    np.testing.assert_allclose(*widths, rtol=0.01)
    np.testing.assert_allclose(there.phase_center_m() - offset, here.phase_center_m(), atol=0.02)


@pytest.mark.parametrize("offset", [(8, 12.3, 0), (0, 0, -40), (150, -90, 60)])
def test_a_file_is_interpolated_in_phase_too(offset, tmp_path):
    ff.write(pattern(ff.Directions.equiangular(2), offset), tmp_path / "far.ffs")
    between = ff.Directions.igloo(7.2)
    found = ff.read(tmp_path / "far.ffs").at(between.theta_deg, between.phi_deg)
    assert ff.enl_db(pattern(between, offset), found) < -90


def test_a_weak_source_far_from_a_strong_one_is_not_aliased():
    where, between = ff.Directions.equiangular(3), ff.Directions.igloo(7.2)
    dipoles = ff.Dipoles([(5, 0, 0), (-5, 0, 0)], (0, 0, 1), "electric")
    far, truth = (dipoles.far_field(C, [1, 0.05], d.theta_deg, d.phi_deg) for d in (where, between))
    assert ff.enl_db(truth, far.at(between.theta_deg, between.phi_deg)) < -55


@pytest.mark.parametrize("where", [ff.Directions.equiangular(20), ff.Directions.igloo(20)])
def test_an_undersampled_pattern_says_so(where):
    dipoles = ff.Dipoles(2 * horn.PLACES, (0, 1, 0), "electric")
    far = dipoles.far_field(C, horn.WEIGHTS, where.theta_deg, where.phi_deg)
    for use in far.peak, lambda: far.at(7, 3):
        with pytest.warns(ff.FewfieldWarning, match="undersampled"):
            use()
    np.testing.assert_array_equal(far.at(far.theta_deg, far.phi_deg).e_phi, far.e_phi)


@pytest.mark.parametrize("theta", [np.arange(0, 181, 5), np.arange(2.5, 180, 5)])
def test_a_monopole_with_a_zero_back_half(theta):
    level = np.outer(np.sin(np.radians(theta)) * (theta <= 90), np.ones(12))
    far = ff.FarField.from_grid(C, theta, np.arange(0, 360, 30), level, 0 * level)
    assert far.peak().level_dbv == pytest.approx(0, abs=0.01)
    assert far.directivity_dbi().max() == pytest.approx(4.771, abs=0.01)
    fine = np.arange(0, 180, 0.7)
    expected = np.sin(np.radians(fine)) * (fine <= 90)
    np.testing.assert_allclose(far.at(fine, 7).e_theta[0], expected, atol=2e-3)
    # Half of a whole dipole has no edge, though it shares its directions.
    assert (
        far
        + ff.FarField.from_grid(
            C, theta, np.arange(0, 360, 30), level[::-1] * (theta != 90)[:, None], 0 * level
        )
    ).directivity_dbi().max() == pytest.approx(1.761, abs=0.01)


def test_a_kink_and_a_wall_do_not_ring():
    theta, phi = np.arange(0, 181, 5)[:, None], np.arange(0, 360, 5)
    feed = np.maximum(np.cos(np.radians(theta)), 0)
    far = ff.FarField.from_grid(
        C, theta[:, 0], phi, feed * np.cos(np.radians(phi)), -feed * np.sin(np.radians(phi))
    )
    assert far.directivity_dbi().max() == pytest.approx(10 * np.log10(6), abs=1e-3)
    np.testing.assert_allclose(
        far.at([88, 92], 0).e_theta[0], [np.cos(np.radians(88)), 0], atol=1e-5
    )
    wall = np.sin(np.radians(theta)) * (phi <= 180)
    far = ff.FarField.from_grid(C, theta[:, 0], phi, wall, 0 * wall)
    assert far.peak().level_dbv == pytest.approx(0, abs=0.01)
    assert far.directivity_dbi().max() == pytest.approx(4.771, abs=0.01)
