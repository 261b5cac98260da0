import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fewfield as ff
from fields import closed_forms as cf
from fields.closed_forms import PHI, THETA, Z0, grid, offset_dipole, steps


def z_dipole(theta_deg, phi_deg, size=1, **powers):
    return cf.dipoles(theta_deg, phi_deg, (0, 0, size), **powers)


def beam(theta_deg, phi_deg, order):
    """A power pattern of cos^order in front, whose directivity is 2 (order + 1)."""
    theta, phi = cf.flat(theta_deg, phi_deg)
    size = np.maximum(np.cos(np.radians(theta)), 0) ** (order / 2)
    turn = np.exp(1j * np.radians(phi))
    return ff.FarField(1e9, theta, phi, size * turn.real, -size * turn.imag)


def peak(far):
    return 10 ** (far.directivity_dbi().max() / 10)


@pytest.mark.parametrize("name", cf.WHOLE_SPHERES)
def test_whole_spheres(name):
    directions, _, allowed = cf.WHOLE_SPHERES[name]
    # A whole sphere speaks for itself, whatever power is stated.
    far = offset_dipole(*directions, freq_hz=[1e9, 2e9], radiated_power_w=1)
    assert_allclose(far.power_w(), [cf.OFFSET_DIPOLE_W] * 2, rtol=allowed)
    expected = 1.5 * (abs(far.e_theta) ** 2 + abs(far.e_phi) ** 2)
    assert_allclose(10 ** (far.directivity_dbi() / 10), expected, rtol=allowed)


@settings(max_examples=10)
@given(st.floats(0.05, 3))
def test_two_dipoles_side_by_side(spacing):
    x = 2 * np.pi * spacing
    mutual = 1.5 * (np.sin(x) / x + np.cos(x) / x**2 - np.sin(x) / x**3)
    far = cf.dipoles(*grid(THETA, PHI), (0, 0, 1), [(0, 0, 0), (spacing, 0, 0)])
    assert_allclose(far.power_w(), 2 * (1 + mutual) * cf.OFFSET_DIPOLE_W, rtol=1e-6)


@pytest.mark.parametrize(
    "directions",
    [
        grid(steps(0, 90, 5), PHI),
        grid(steps(0, 90, 5), steps(0, 360, 5)),
        grid(steps(90, 180, 5), PHI),
        cf.rounded(*grid(steps(-90, 90, 5), steps(0, 180, 5))),
        cf.igloo(5, 90),
    ],
)
def test_a_monopole_over_ground_raises_no_doubt(directions):
    assert peak(z_dipole(*directions)) == pytest.approx(3, rel=1e-6)


def test_a_scattered_half_space_raises_no_doubt():
    far = z_dipole(*cf.az_el_grid(steps(-90, 90, 5), steps(-90, 90, 5)))
    assert peak(far) == pytest.approx(3, rel=2e-3)


@pytest.mark.parametrize(
    ("directions", "allowed"),
    [
        (grid(steps(0, 50, 2), PHI), 1e-6),
        (grid(np.r_[0:20:1, 20:181:4], PHI), 1e-4),
        (cf.uv_grid(0.7, 61), 3e-3),
    ],
)
def test_a_beam_that_has_died_away_raises_no_doubt(directions, allowed):
    assert peak(beam(*directions, 40)) == pytest.approx(82, rel=allowed)


def test_a_sector_is_integrated_with_a_warning():
    far = z_dipole(*grid(steps(60, 120, 5), steps(-45, 45, 5)))
    with pytest.warns(ff.FewfieldWarning, match=r"12\.5% of the sphere.* 0\.0 dB") as caught:
        assert_allclose(far.power_w(), np.pi / 2 * 11 / 12 / (2 * Z0), rtol=1e-6)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "directions",
    [
        cf.igloo(5, 60),
        cf.igloo(5, 120),
        grid(steps(0, 90, 5), steps(0, 180, 5)),
        cf.uv_grid(0.5, 9),
    ],
)
def test_a_strong_edge_is_doubtful_unless_the_power_is_known(directions):
    with pytest.warns(ff.FewfieldWarning, match="radiated_power_w"):
        z_dipole(*directions).directivity_dbi()
    far = z_dipole(*directions, radiated_power_w=cf.OFFSET_DIPOLE_W)
    expected = 1.5 * np.sin(np.radians(far.theta_deg)) ** 2
    assert_allclose(10 ** (far.directivity_dbi()[0] / 10), expected, atol=1e-12)


@pytest.mark.parametrize("planes", [[0, 90], [0, 45, 90]])
def test_a_few_cuts_give_an_estimate(planes):
    far = cf.dipoles(*grid(steps(-180, 180, 5), planes), (1, 0, 0))
    with pytest.warns(ff.FewfieldWarning, match="a few polar cuts"):
        assert peak(far) == pytest.approx(1.5, rel=1e-6)


@pytest.mark.parametrize(
    "directions", [grid(steps(-180, 180, 5), 0), grid(THETA, 40), grid([90], PHI), ([90], [0])]
)
def test_a_single_cut_needs_a_known_power(directions):
    for method in (ff.FarField.power_w, ff.FarField.directivity_dbi):
        with pytest.raises(ff.FewfieldError, match=r"single cut.*radiated_power_w"):
            method(z_dipole(*directions))
    assert peak(z_dipole(*directions, radiated_power_w=cf.OFFSET_DIPOLE_W)) == pytest.approx(1.5)


@pytest.mark.parametrize("size", [1e-200, 1, 1e200])
def test_nulls_have_a_floor_at_any_scale(size):
    directivity = z_dipole(*grid(THETA, PHI), size).directivity_dbi()
    assert directivity.min() == -300
    assert directivity.max() == pytest.approx(10 * np.log10(1.5))


def test_a_field_of_zero_has_power_but_no_directivity():
    far = z_dipole(*grid(THETA, PHI), 0)
    assert far.power_w() == 0
    with pytest.raises(ff.FewfieldError, match="zero in every direction at 1 GHz"):
        far.directivity_dbi()


@pytest.mark.parametrize(("name", "dbi"), [("yagi_nearfield", 11.96), ("array8x8_healthy", 21.24)])
def test_nec(fullwave_data, name, dbi):
    data = np.load(fullwave_data / f"{name}.npz")
    keys = "freq_hz", "theta_deg", "phi_deg", "e_theta", "e_phi"
    far = ff.FarField.from_grid(*(data[key] for key in keys))
    assert_allclose(far.power_w(), data["radiated_power_w"], rtol=0.01)
    assert far.directivity_dbi().max() == pytest.approx(dbi, abs=0.05)
