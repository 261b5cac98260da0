import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation
from scipy.special import j1

import fewfield as ff
from fields.closed_forms import PHI, THETA, Z0, angles, basis, dipoles, grid, igloo, steps, uv_grid

WAVELENGTH = 0.299792458
COARSE = grid(steps(0, 180, 10), steps(0, 350, 10))
SIX = grid(steps(0, 180, 6), steps(0, 354, 6))
KA = 8


def airy(angle):
    x = np.maximum(KA * np.abs(np.sin(angle)), 1e-12)
    return 2 * j1(x) / x


def aperture(directions, turn=None, moment=(1, 0, 0), back=0.0):
    """A Huygens source along z that has the Airy pattern in front, turned and then sampled."""
    matrix = np.eye(3) if turn is None else turn.as_matrix()
    radial, along_theta, along_phi = (matrix.T @ unit for unit in basis(*directions))
    electric, magnetic = np.array(moment), np.cross((0, 0, 1), moment) * (1 - back) / (1 + back)
    factor = airy(np.arccos(np.clip(radial[2], -1, 1))) * (1 + back) / 2
    e_theta = factor * (electric @ along_theta + magnetic @ along_phi)
    e_phi = factor * (electric @ along_phi - magnetic @ along_theta)
    return ff.FarField(1e9, *directions, e_theta, e_phi)


def aperture_cut(angle):
    return airy(angle) * (1 + np.cos(angle)) / 2


def width_deg(level_db):
    return 2 * np.degrees(brentq(lambda a: aperture_cut(a) - 10 ** (-level_db / 20), 0, 0.49))


SIDELOBE_DB = 20 * np.log10(np.abs(aperture_cut(np.linspace(0.5, 1, 10001))).max())


def toward(theta_deg, phi_deg):
    return Rotation.from_euler("ZY", [phi_deg, theta_deg], degrees=True)


def miss_deg(far, theta_deg, phi_deg):
    found = basis(*far.peak()[:2])[0][:, 0]
    return np.degrees(np.linalg.norm(found - basis(theta_deg, phi_deg)[0]))


BEAMS = {
    "north pole": (grid(THETA, steps(0, 360, 5)), 0, 0),
    "south pole, not sampled": (grid(steps(2.5, 177.5, 5), PHI), 180, 0),
    "beside the pole": (grid(steps(-180, 175, 5), steps(0, 175, 5)), 2.2, 131),
    "across the seam": (igloo(5), 88.3, 358.9),
    "cap": (grid(steps(0, 60, 4), PHI), 11.7, 203),
    "u-v grid": (uv_grid(0.8, 21), 6.1, 47),
    "two cuts": (grid(steps(-90, 90, 4), [0, 90]), 0, 0),
}


@pytest.mark.parametrize("name", BEAMS)
def test_an_aperture_on_each_layout(name):
    directions, *axis = BEAMS[name]
    far = 10 * aperture(directions, toward(*axis))
    assert miss_deg(far, *axis) < 0.01
    assert_allclose(far.beamwidth_deg(), [[width_deg(3)] * 2], atol=0.005)
    assert_allclose(far.sidelobe_level_db(), SIDELOBE_DB, atol=0.005)
    assert_allclose(far.phase_center_m(), 0, atol=1e-6)


def test_the_peak_at_each_frequency():
    far = dipoles(*COARSE, (0, 10, 0), [(0, 0, 0), (0, 0, 0.1)], [1e9, 2e9]).cut(phi_deg=0)
    assert_allclose(far.peak().theta_deg, 90)
    assert_allclose(far.peak().level_dbv, 20 * np.log10(20))
    assert aperture(COARSE).peak() == (0, 0, pytest.approx(0, abs=1e-12))


@settings(max_examples=3)
@given(st.tuples(*[st.floats(-3, 3)] * 3), st.tuples(*[st.floats(-0.1, 0.1)] * 3))
def test_figures_follow_the_antenna(rotation_vector, offset_m):
    turn = Rotation.from_rotvec(rotation_vector)
    far = aperture(SIX, turn, (0.8, 0.6j, 0), back=0.1).shifted(offset_m)
    assert miss_deg(far, *np.ravel(angles(*turn.apply([0, 0, 1])))) < 0.01
    assert_allclose(far.front_to_back_db(), 20, atol=0.001)
    assert_allclose(far.phase_center_m(), [offset_m], atol=5e-4)


def test_the_planes_of_a_dipole():
    far = dipoles(*COARSE, (0, 1, 0))
    widths = far.beamwidth_deg(10 * np.log10(2), planes=["theta", "phi", "E", "H", 90])
    assert_allclose(widths, [[360, 90, 90, 360, 90]], atol=1e-3)
    diagonal = 2 * np.degrees(np.arcsin(np.sqrt(2 * (1 - 10**-0.1))))
    assert_allclose(far.beamwidth_deg(1, planes=45), diagonal, atol=1e-3)


def test_single_cuts_have_one_width():
    far = aperture((steps(-60, 60, 4), np.full(31, 30)), toward(1.3, 30))
    assert_allclose(far.beamwidth_deg(10, planes="theta"), [[width_deg(10)]], atol=0.005)
    far = aperture((np.full(72, 90), PHI), toward(90, 358))
    assert_allclose(far.beamwidth_deg(planes="phi"), [[width_deg(3)]], atol=0.005)
    assert_allclose(far.sidelobe_level_db(), SIDELOBE_DB, atol=0.005)


def test_a_fan_beam_is_not_its_own_sidelobe():
    line = np.array([0.6, 0, 0.8])
    far = dipoles(*grid(THETA, PHI), line, np.outer(np.arange(6) - 2.5, line) / 2)
    u = np.linspace(1 / 3, 1, 10001)
    truth = np.abs(np.sin(3 * np.pi * u) / (6 * np.sin(np.pi * u / 2))) * np.sqrt(1 - u**2)
    assert_allclose(far.sidelobe_level_db(), 20 * np.log10(truth.max()), atol=0.005)


def test_a_cone_leaves_out_the_back_lobe():
    far = aperture(grid(steps(-180, 180, 4), [0]), back=0.5)
    assert_allclose(far.sidelobe_level_db(), 20 * np.log10(0.5), atol=1e-3)
    assert far.sidelobe_level_db(within_deg=90) < -17


def test_cross_polar_levels():
    # Ludwig's definition is that of a Huygens source, wherever it points.
    assert aperture(SIX, toward(71, 13), (0.8, 0.6j, 0)).cross_polar_level_db() < -70
    # That of a dipole is sin(theta / 2)^2 in its diagonal planes.
    dipole = dipoles(*COARSE, (1, 0, 0))
    for co_polar, cone in ((None, 90), ("h", 33)):
        truth = 40 * np.log10(np.sin(np.radians(cone / 2)))
        assert_allclose(dipole.cross_polar_level_db(co_polar, within_deg=cone), truth, atol=0.03)
    impure = aperture(grid(steps(-60, 60, 4), [0]), moment=(1.1, -0.9j, 0))
    assert_allclose(impure.cross_polar_level_db("rhcp"), -20, atol=1e-6)
    assert_allclose(impure.cross_polar_level_db("lhcp"), 20, atol=1e-6)


def test_gain_and_axial_ratio():
    far = ff.FarField(1e9, [0] * 3, [0] * 3, [1, 1, 0], [0.5j, 1, 0], accepted_power_w=np.pi / Z0)
    assert_allclose(far.axial_ratio_db(), [[20 * np.log10(2), 100, 100]])
    assert_allclose(far.gain_dbi(), 10 * np.log10([[2.5, 4, 1e-30]]))
    with pytest.raises(ff.FewfieldError, match="incident_power_w"):
        far.gain_dbi(realized=True)


@pytest.mark.parametrize("moment", [(1, 0, 0), (1, 1j, 0), (0.6, -0.8j, 0)])
def test_a_distant_phase_center_facing_x(moment):
    offset = np.array([0.48, -0.6, 0.64]) * 6 * WAVELENGTH
    far = aperture(grid(steps(60, 120, 5), steps(-30, 30, 5)), toward(90, 0), moment)
    assert_allclose(far.shifted(offset).phase_center_m(), [offset], atol=1e-5)


def test_a_wide_beam_whose_phase_turns_a_cycle_between_samples():
    offset = np.array([3, -4, 5])
    far = dipoles(*COARSE, (0.6, 0.48j, 0.64), [offset])
    assert_allclose(far.phase_center_m() / WAVELENGTH, [offset], atol=2e-3)


def test_a_cut_places_the_phase_center_in_its_own_plane():
    far = dipoles(THETA, 0, (0, 0, 1)).shifted((0.1, 0.2, 0.3))
    assert_allclose(far.phase_center_m(), [[0.1, 0, 0.3]], atol=1e-9)


def test_nec_antennas(yagi, array):
    level_db = 20 * np.log10(np.hypot(abs(yagi.truth.e_theta), abs(yagi.truth.e_phi)))[0]
    assert_allclose(yagi.truth.front_to_back_db(), level_db[0] - level_db[-1], atol=0.01)
    assert_allclose(yagi.truth.phase_center_m()[0, :2], yagi.bounds_m.mean(axis=0)[:2], atol=1e-3)
    # Eight elements 0.6 wavelengths apart give 10.6 degrees and -12.8 dB, but for their coupling.
    assert miss_deg(array.truth, 20, 0) < 0.5
    assert_allclose(array.truth.beamwidth_deg(), [[10.6 / np.cos(np.radians(20)), 10.6]], atol=0.4)
    assert_allclose(array.truth.sidelobe_level_db(), -12.8, atol=1.5)


def test_phase_centers_of_solver_files(public_data):
    element = ff.read(public_data / "hfss_ffd/array_4x16/element_01.ffd.gz")
    assert_allclose(element.phase_center_m(), [[-0.280, 0.065, 0.001]], atol=0.002)
    origin, moved = (
        ff.read(public_data / f"cst_ffs/circwg_{name}.ffs.gz").select(1e9).phase_center_m()[0]
        for name in ("origin", "shift")
    )
    # The two simulations differ by 11 %, which shows along the beam.
    assert np.all(np.abs(moved - origin - [0.025, -0.05, 0.125]) < [0.001, 0.001, 0.02])


CAP = dipoles(*grid(steps(0, 20, 5), steps(0, 330, 30)), (1, 1j, 0))


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (CAP.beamwidth_deg, "at 1 GHz the samples end before the beam is 3 dB down"),
        (CAP.sidelobe_level_db, "no sidelobe"),
        (dipoles(*COARSE, (1, 1, 1)).sidelobe_level_db, "no sidelobe"),
        (CAP.front_to_back_db, "do not cover theta 180"),
        (CAP.gain_dbi, "accepted_power_w"),
        ((0 * CAP).peak, "zero in every direction"),
        (dipoles(0, 0, (1, 0, 0)).phase_center_m, "finer step"),
        (lambda: CAP.beamwidth_deg(-3), "level_db"),
        (lambda: CAP.beamwidth_deg(0.1, planes="E"), "circularly"),
        (lambda: CAP.beamwidth_deg(planes="x"), "planes must be one of"),
        (lambda: CAP.cross_polar_level_db("x"), "co_polar"),
    ],
)
def test_what_the_samples_cannot_give(use, message):
    with pytest.raises(ff.FewfieldError, match=message):
        use()
