import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import fewfield as ff
import hertzian

FREQ = hertzian.C  # a wavelength of 1 m
PLACES = 0.5 * np.indices((8, 8, 1)).reshape(3, -1).T - [1.75, 1.75, 0]
STEERED = np.outer(np.exp(-2j * np.pi * np.sin(np.radians(20)) * PLACES[:, 0]), [0, 1, 0])
TAPERED = np.outer(STEERED[:, 1] * np.exp(-(PLACES**2).sum(axis=1)), [0.5j, 1, 0])


def scan(moments, step=0.5, z=3):
    points = ff.Positions.planar((20, 20), step, z).points_m
    field = hertzian.near_field(FREQ, PLACES, moments, "electric", points)
    along = np.tile(np.eye(3)[:2], (len(points), 1))
    return ff.NearField(FREQ, points.repeat(2, axis=0), along, field[:, :2].ravel())


def vectors(far):
    _, along_theta, along_phi = hertzian.spherical_axes(far.theta_deg, far.phi_deg)
    return far.e_theta[0, :, None] * along_theta + far.e_phi[0, :, None] * along_phi


def angles(out):
    return np.degrees(np.arccos(out[:, 2])), np.degrees(np.arctan2(out[:, 1], out[:, 0]))


@pytest.fixture(scope="module")
def tapered():
    return scan(TAPERED)


def test_beam_is_not_mirrored_and_wide_angles_are_unsupported():
    sky = ff.Directions.equiangular(4, 88)
    far = ff.plane_wave_transform(scan(STEERED), sky.theta_deg, sky.phi_deg, sources=ff.Plane(3.5))
    peak = far.peak()
    assert peak.theta_deg[0] == pytest.approx(20, abs=0.5)
    assert np.cos(np.radians(peak.phi_deg[0])) > 0.9999
    assert far.supported[far.theta_deg <= 68].all()
    assert not far.supported[(far.theta_deg >= 72) & (far.phi_deg == 0)].any()


@settings(max_examples=4)
@given(st.integers(0, 1000))
def test_closed_form_in_any_plane_and_order(tapered, seed):
    rng, sky = np.random.default_rng(seed), ff.Directions.igloo(10, 50)
    turn, rows = (
        Rotation.random(random_state=seed).as_matrix(),
        rng.permutation(len(tapered.points_m)),
    )
    points = tapered.points_m[rows] + 1e-3 * rng.normal(size=(len(rows), 3))
    turned = ff.NearField(
        FREQ, points @ turn.T, tapered.polarization[rows] @ turn.T, tapered.values[0, rows]
    )
    theta, phi = angles(hertzian.spherical_axes(sky.theta_deg, sky.phi_deg)[0] @ turn.T)
    far = ff.plane_wave_transform(turned, theta, phi)
    truth = hertzian.far_field(FREQ, PLACES @ turn.T, TAPERED @ turn.T, "electric", theta, phi)
    assert (
        hertzian.relative_error([far.e_theta[0], far.e_phi[0]], truth) < 1e-2
    )  # the scan is finite


@pytest.mark.parametrize("name", ["35", "37", "39", "41", "42p5", "44", "47", "50"])
def test_measured_scans_give_the_range_softwares_listing(public_data, name):
    stem = public_data / "nsi" / "alma_band1" / f"{name}ghz_co"
    near, listed = ff.read(f"{stem}_nf.txt.gz"), ff.read(f"{stem}_ff.txt")
    theta, phi, k = listed.theta_deg[::13], listed.phi_deg[::13], 2 * np.pi * near.freq_hz[0] / FREQ
    # The listing is the x component, without jk / 2 pi, referred to the middle of the scan.
    far = ff.plane_wave_transform(near, theta, phi).shifted(-near.points_m.mean(axis=0))
    ours, theirs = vectors(far)[:, 0] * 2 * np.pi / (1j * k), vectors(listed)[::13]
    theirs = np.linalg.norm(theirs, axis=1) * np.exp(1j * np.angle(theirs[:, 0]))
    assert np.linalg.norm(ours - theirs) < 1e-3 * np.linalg.norm(theirs)


def test_sides_and_aliases(tapered):
    assert not vectors(ff.plane_wave_transform(tapered, 120, 0)).any()
    assert vectors(ff.plane_wave_transform(tapered, 160, 0, normal=(0, 0, -1))).any()
    coarse = scan(TAPERED, step=0.8)
    ff.plane_wave_transform(coarse, 10, 0)
    with pytest.warns(ff.FewfieldWarning, match="more than 14 degrees"):
        ff.plane_wave_transform(coarse, 30, 0)


def test_other_scans_are_refused(tapered, yagi):
    for rows, message in (
        (slice(2, None), "1,680 of 41 x 41"),
        (slice(1, None), "lack a pol"),
        (slice(20), "no area"),
    ):
        parts = tapered.points_m[rows], tapered.polarization[rows], tapered.values[0, rows]
        with pytest.raises(ff.FewfieldError, match=message):
            ff.plane_wave_transform(ff.NearField(FREQ, *parts), 0, 0)
    with pytest.raises(ff.FewfieldError, match="regular planar scan"):
        ff.plane_wave_transform(yagi.samples(), 0, 0)


def test_aperture_field_of_a_sheet_of_magnetic_current():
    # A sheet M along y has E_x = -M / 2 just in front of it; a smooth one has no evanescent part.
    center = np.array([0.3, -0.2, 0.4])
    sheet = ff.Dipoles.grid(225, 0.4, center, orientations=(0, 1, 0), kind="magnetic")

    def density(points):
        return np.exp(-((points - center - [0.2, 0, 0]) ** 2).sum(axis=1) - 1j * points[:, 0])

    fit = ff.Fit(sheet, FREQ, 0.4**2 * density(sheet.positions_m), -99, -99)
    sky, plane = ff.Directions.equiangular(5, 90), ff.Plane((4, 3), center)
    for arguments in ((fit,), (fit.far_field(sky.theta_deg, sky.phi_deg), plane)):
        field = ff.aperture_field(*arguments, step_m=0.25)
        assert field.points_m[:, 2] == pytest.approx(0.4)
        assert abs(field.values[0, ::2] + density(field.points_m[::2]) / 2).max() < 3e-3
        assert abs(field.values[0, 1::2]).max() < 1e-3
