import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fewfield as ff
from fields import closed_forms as cf
from fields.closed_forms import PHI, THETA, error, grid, offset_dipole, steps


def x_dipole(theta_deg, phi_deg):
    return cf.dipoles(theta_deg, phi_deg, (1, 0, 0))


@pytest.mark.parametrize("name", cf.WHOLE_SPHERES)
def test_whole_spheres(name):
    directions, allowed, _ = cf.WHOLE_SPHERES[name]
    far = offset_dipole(*directions)
    poles_and_seam = grid([0, 1e-7, 0.3, 61, 179.7, 180], [-1e-9, 0, 0.1, 123, 359.9])
    asked = np.hstack([cf.random_directions(40, seed=7), poles_and_seam])
    assert error(far.at(*asked), offset_dipole(*asked)) < allowed
    assert error(far.at(*directions), far) == 0
    renamed = -directions[0][::200], directions[1][::200] + 540
    assert error(far.at(*renamed), offset_dipole(*renamed)) < 1e-7


def test_the_phi_seam():
    far = x_dipole(*grid(steps(0, 180, 10), steps(0, 350, 10))).at(60, [-5, 355, 715])
    assert_allclose(far.e_theta, 0.49810, atol=5e-6)
    assert_allclose(far.e_phi, 0.08716, atol=5e-6)
    assert_array_equal(far.phi_deg, [-5, 355, 715])


@pytest.mark.parametrize("phi", [0, steps(0, 170, 10)])
def test_negative_theta_is_continued(phi):
    far = x_dipole(*grid(steps(-180, 180, 10), phi)).at([-30, 30], [0, 180])
    assert_allclose(far.e_theta, [[0.8660, -0.8660]], atol=5e-5)


COARSE = offset_dipole(*grid(steps(0, 180, 10), steps(0, 350, 10)))


@settings(max_examples=10)
@given(st.floats(-1000, 1000), st.floats(-1000, 1000))
def test_any_angles(theta, phi):
    assert error(COARSE.at(theta, phi), offset_dipole(theta, phi)) < 1e-5


@settings(max_examples=10)
@given(st.integers(0, 2**32), st.sampled_from([10, 15]), st.integers(3, 6))
def test_order_and_names_of_the_samples_do_not_matter(seed, step, rings):
    rng = np.random.default_rng(seed)
    theta, phi = cf.igloo(step, rings * step)
    sign, turns = rng.choice([-1, 1], len(theta)), rng.integers(-2, 3, (2, len(theta)))
    renamed = np.array([sign * theta, phi + 90 * (1 - sign)]) + 360 * turns
    asked = cf.random_directions(20, (0, rings * step), seed=seed)
    shuffled = offset_dipole(*rng.permutation(renamed, axis=1))
    assert error(shuffled.at(*asked), offset_dipole(theta, phi).at(*asked)) < 1e-10


def box(theta, phi):
    return np.hstack([cf.random_directions(60, theta, phi), grid(theta, phi)])


FINE = steps(-90, 90, 2)
# The samples, directions that they cover, and directions that they do not.
PARTS = {
    "cap": (grid(steps(0, 60, 5), PHI), box((0, 60), (0, 360)), [(60.01, 3), (180, 0)]),
    "south cap": (grid(steps(120, 180, 5), PHI), box((120, 180), (0, 360)), [(119, 0)]),
    "igloo cap": (cf.igloo(3, 60), box((0, 60), (0, 360)), [(61, 0)]),
    "band": (grid(steps(30, 150, 5), PHI), box((30, 150), (0, 360)), [(0, 0), (29, 0), (151, 9)]),
    "two caps": (
        grid(np.r_[0:61:5, 120:181:5], PHI),
        np.hstack([box((0, 60), (0, 360)), box((120, 180), (0, 360))]),
        [(90, 0)],
    ),
    "sector": (
        grid(steps(30, 150, 5), steps(30, 310, 5)),
        box((30, 150), (30, 310)),
        [(90, 0), (90, 311), (25, 90)],
    ),
    "sector across the seam": (
        grid(THETA, steps(-40, 40, 5)),
        np.hstack([box((0, 180), (-40, 40)), grid([0, 180], [100, 200])]),
        [(90, 41), (1, 180)],
    ),
    "bow tie": (
        grid(FINE, steps(0, 90, 5)),
        np.hstack([box((0, 90), (0, 90)), box((0, 90), (180, 270))]),
        [(30, 135), (-30, 135), (91, 45)],
    ),
    "lopsided theta": (
        grid(steps(-31, 89, 3), steps(0, 175, 5)),
        np.hstack([box((0, 30), (0, 360)), box((0, 88), (1, 174))]),
        [(70, 270), (100, 90)],
    ),
    "polar cut": (grid(steps(-180, 180, 5), 30), grid(steps(-400, 400, 8), 30), [(40, 31)]),
    "half a polar cut": (grid(THETA, 0), grid(steps(0, 180, 1), 360), [(-1, 0)]),
    "lopsided cut": (grid(steps(-31, 89, 3), 0), grid(steps(-31, 89, 1), 0), [(-32, 0), (90, 0)]),
    "conical cut": (grid([10], PHI), grid([10], steps(-9, 400, 1)), [(0, 0), (11, 0)]),
    "arc": (grid([90], steps(0, 90, 5)), grid([90], steps(0, 90, 1)), [(90, 91), (89, 5)]),
    "two cuts": (grid(FINE, [0, 90]), grid(FINE[1:] - 1, [0, 90, 180]), [(30, 45)]),
    "three cuts": (grid(FINE, [0, 45, 90]), grid(FINE[1:] - 1, [0, 45, 270]), [(30, 20)]),
    "u-v": (cf.uv_grid(1, 41), box((0, 70), (0, 360)), [(91, 0), (180, 0)]),
    "u-v square": (cf.uv_grid(0.5, 21), box((0, 30), (0, 360)), [(31, 0), (50, 45), (150, 0)]),
    "az-el": (
        cf.az_el_grid(steps(-60, 60, 1), steps(-30, 30, 5)),
        cf.az_el_grid(steps(-60, 60, 2.5), steps(-30, 30, 3)),
        [(32, 90), (62, 0)],
    ),
    "scattered round a hole": (
        cf.random_directions(3000, (0, 150)),
        box((0, 143), (0, 360)),
        [(160, 0), (180, 0)],
    ),
    "one direction": (([20], [30]), ([20, -20], [390, 210]), [(21, 30)]),
    "a pole": (([0, 0], [0, 90]), ([0], [17]), [(1, 0)]),
    "tilted cut": (cf.az_el_grid(steps(0, 80, 5), 20), cf.az_el_grid([5], 20), [(0, 0)]),
}


@pytest.mark.parametrize("name", PARTS)
def test_parts_of_the_sphere(name):
    directions, inside, outside = PARTS[name]
    far = offset_dipole(*directions)
    assert error(far.at(*inside), offset_dipole(*inside)) < 5e-4
    for theta, phi in outside:
        with pytest.raises(ff.FewfieldError, match=f"theta_deg {theta}, phi_deg {phi} lies out"):
            far.at(theta, phi)


def test_four_cuts_are_a_grid():
    asked = cf.random_directions(100)
    far = x_dipole(*grid(steps(-180, 180, 5), [0, 45, 90, 135]))
    assert error(far.at(*asked), x_dipole(*asked)) < 1e-8


@pytest.mark.parametrize("count", [12, 40, 150])
def test_few_scattered_directions(count):
    asked = cf.random_directions(100)
    assert error(x_dipole(*cf.spiral(count)).at(*asked), x_dipole(*asked)) < 100 / count**2


def test_an_array_with_three_samples_to_a_ripple():
    offsets = np.column_stack([*grid(*[np.arange(8) / 2 - 1.75] * 2), np.zeros(64)])
    asked = cf.random_directions(500)
    far = cf.dipoles(*grid(steps(0, 180, 7.5), steps(0, 360, 7.5)), (1, 0, 0), offsets)
    assert error(far.at(*asked), cf.dipoles(*asked, (1, 0, 0), offsets)) < 1e-3


def test_noise_on_nearly_repeated_directions_is_not_magnified():
    clean = offset_dipole(*cf.WHOLE_SPHERES["positioner jitter"][0])
    noise = 1e-3 * np.random.default_rng(0).normal(size=clean.e_phi.shape)
    far = ff.FarField(1e9, clean.theta_deg, clean.phi_deg, clean.e_theta, clean.e_phi + noise)
    asked = np.hstack([box((0, 10), (0, 360)), box((0, 180), (-5, 5))])
    assert error(far.at(*asked), offset_dipole(*asked)) < 1e-2


def test_repeats_that_disagree_are_kept_at_their_own_angles():
    values = np.random.default_rng(0).normal(size=(2, 7, 13))
    far = ff.FarField.from_grid(1e9, steps(0, 180, 30), steps(0, 360, 30), *values)
    assert error(far.at(far.theta_deg, far.phi_deg), far) == 0


@pytest.mark.parametrize("directions", [grid(THETA, PHI), cf.spiral(1000)])
def test_many_frequencies_and_the_powers(directions):
    freq = np.linspace(0.5e9, 1e9, 20)
    powers = {"radiated_power_w": 1, "accepted_power_w": 2, "incident_power_w": 3}
    far = offset_dipole(*directions, freq_hz=freq, **powers).at([[11], [-52]], [1, 2, 3])
    assert_array_equal(far.theta_deg, [11, 11, 11, -52, -52, -52])
    assert error(far, offset_dipole(far.theta_deg, far.phi_deg, freq_hz=freq)) < 1e-4
    for name, watts in powers.items():
        assert_array_equal(getattr(far, name), np.full(20, watts))


@pytest.mark.parametrize(
    ("theta", "phi", "message"),
    [([1, 2], [1, 2, 3], "do not broadcast"), (np.nan, 0, "finite"), ([], [], "no direction")],
)
def test_bad_angles(theta, phi, message):
    with pytest.raises(ff.FewfieldError, match=message):
        COARSE.at(theta, phi)


def test_too_many_directions_are_refused(monkeypatch):
    monkeypatch.setenv("FEWFIELD_MEMORY_GB", "0.01")
    with pytest.raises(ff.FewfieldError, match="GB of memory"):
        COARSE.at(steps(0, 180, 0.1)[:, None], PHI)


@pytest.mark.parametrize("name", ["yagi_nearfield", "array8x8_healthy"])
def test_half_of_a_nec_grid_gives_the_rest(fullwave_data, name):
    data = np.load(fullwave_data / f"{name}.npz")
    freq, theta, phi = data["freq_hz"], data["theta_deg"], data["phi_deg"]
    fields = np.array([data["e_theta"], data["e_phi"]])
    full = ff.FarField.from_grid(freq, theta, phi, *fields)
    half = ff.FarField.from_grid(freq, theta[::2], phi[::2], *fields[..., ::2, ::2])
    assert error(half.at(full.theta_deg, full.phi_deg), full) < 1e-3
