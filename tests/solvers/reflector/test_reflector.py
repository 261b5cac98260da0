import pickle

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.transform import Rotation

import fewfield as ff
from fewfield.solvers import GaussianFeed, Reflector
from hertzian import ETA, C, relative_error

FREQ_HZ = C  # lengths in metres are then in wavelengths
DISH, GREGORIAN = Reflector.prime_focus(20, 8), Reflector.offset_gregorian(30)
CAP = np.linspace(0, 10, 21)[:, None], np.arange(0, 360, 45)


def gaussian(theta, rim_deg, taper_db=-12):
    rim = np.cos(np.radians(rim_deg))
    b = np.log(10 ** (taper_db / 20) * 2 / (1 + rim)) / (rim - 1)
    return (1 + np.cos(theta)) * np.exp(b * (np.cos(theta) - 1))


def sampled_gaussian(reflector, freq_hz=FREQ_HZ, last_deg=180):
    theta, phi = np.arange(0, last_deg + 1, 5), np.arange(0, 360, 30)
    t, p = np.radians(np.meshgrid(theta, phi, indexing="ij"))
    level = gaussian(t, reflector.feed_half_angle_deg)
    return ff.FarField.from_grid(freq_hz, theta, phi, level * np.cos(p), -level * np.sin(p))


def both(far):
    return np.array([far.e_theta, far.e_phi])


def peak_dbi(reflector, **options):
    return reflector.far_field(FREQ_HZ, 0, 0, **options).directivity_dbi().item()


@pytest.mark.parametrize(("focal_m", "taper_db"), [(6, -15), (8, -12), (20, -3)])
def test_directivity_follows_the_aperture_efficiency(focal_m, taper_db):
    rim = 2 * np.arctan(20 / (4 * focal_m))

    def feed(theta):
        return gaussian(theta, np.degrees(rim), taper_db)

    power = quad(lambda t: feed(t) ** 2 * np.sin(t) / 2, 0, np.pi)[0]
    efficiency = (quad(lambda t: feed(t) * np.tan(t / 2), 0, rim)[0] / np.tan(rim / 2)) ** 2 / power
    found = peak_dbi(Reflector.prime_focus(20, focal_m), feed=GaussianFeed(taper_db))
    assert found == pytest.approx(10 * np.log10(efficiency * (20 * np.pi) ** 2), abs=1e-6)


@pytest.mark.parametrize("reflector", [DISH, Reflector.prime_focus(20, 12, 14), GREGORIAN])
@pytest.mark.parametrize("where", [CAP, (np.arange(-180, 180, 5), 20)], ids=["cap", "circle"])
def test_halving_the_mesh_changes_nothing(reflector, where):
    coarse, fine = (
        reflector.far_field(FREQ_HZ, *where, feed_shift_m=(0.5, -0.3, 0.4), refine=refine)
        for refine in (1, 2)
    )
    assert relative_error(both(coarse), both(fine)) < 1e-6


def test_the_whole_sphere_holds_the_power_of_the_feed():
    where = ff.Directions.equiangular(4)
    far = Reflector.prime_focus(8, 4).far_field(FREQ_HZ, where.theta_deg, where.phi_deg)
    assert far.power_w() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("geometry", [{}, {"focal_length_m": 70, "offset_m": -80}])
def test_a_gregorian_acts_as_its_equivalent_paraboloid(geometry):
    where = CAP[0] / 6, CAP[1]
    dual = Reflector.offset_gregorian(120, **geometry).far_field(FREQ_HZ, *where)
    single = Reflector.prime_focus(120, 0.55 * 120).far_field(FREQ_HZ, *where)
    # Diffraction at the sub-reflector costs a little.
    assert 0 < single.directivity_dbi().max() - dual.directivity_dbi().max() < 0.4
    assert relative_error(abs(dual.component("h")), abs(single.component("h"))) < 0.05
    assert abs(dual.component("v")).max() < 0.01 * abs(dual.component("h")).max()


@pytest.mark.parametrize("reflector", [DISH, GREGORIAN])
def test_a_pattern_feeds_as_the_gaussian_does(reflector):
    far = reflector.far_field(FREQ_HZ, *CAP, sampled_gaussian(reflector))
    truth = reflector.far_field(FREQ_HZ, *CAP)
    assert relative_error(both(far) / np.sqrt(far.radiated_power_w), both(truth)) < 1e-5


def test_a_feed_may_cover_a_half_space():
    feed = sampled_gaussian(DISH, last_deg=90)
    spilt_db = 10 * np.log10(sampled_gaussian(DISH).power_w() / feed.power_w()).item()
    assert peak_dbi(DISH, feed=feed) == pytest.approx(peak_dbi(DISH) + spilt_db, abs=1e-3)


def test_polarization_and_angle_of_the_gaussian():
    along_x = DISH.far_field(FREQ_HZ, CAP[0], 0)
    feed = GaussianFeed(-12, "y", angle_deg=DISH.feed_half_angle_deg)
    along_y = DISH.far_field(FREQ_HZ, CAP[0], 90, feed)
    assert relative_error(abs(along_y.component("v")), abs(along_x.component("h"))) < 1e-9


def test_a_shifted_feed_squints_the_beam_the_other_way():
    theta = np.linspace(-4, 4, 801)
    far = DISH.far_field(FREQ_HZ, theta, 0, feed_shift_m=(0.4, 0, 0))
    # Lo's beam deviation factor.
    deviation = (1 + 0.36 * (20 / 32) ** 2) / (1 + (20 / 32) ** 2)
    squint = theta[far.directivity_dbi().argmax()]
    assert squint == pytest.approx(-deviation * np.degrees(0.4 / 8), rel=0.04)


def test_feed_and_subreflector_together_squint_as_a_prime_focus_feed():
    theta, shift = np.linspace(-2, 2, 401), (0, 0.2, 0)
    dual = GREGORIAN.far_field(FREQ_HZ, theta, 90, feed_shift_m=shift, subreflector_shift_m=shift)
    single = Reflector.prime_focus(30, 12, 15).far_field(FREQ_HZ, theta, 90, feed_shift_m=shift)
    squints = [theta[far.directivity_dbi().argmax()] for far in (dual, single)]
    assert squints[0] == pytest.approx(squints[1], rel=0.05)


def test_beside_grasp(public_data):
    path = public_data / "grasp_cut" / "g10_polar_linear_far.cut"
    grasp = ff.read(path, freq_hz=[10e9, 12e9, 14e9]).select(10e9)
    dish = Reflector.prime_focus(1, 0.6, 0.5)
    assert dish.far_field(10e9, 0, 0).directivity_dbi().item() == pytest.approx(39.28, abs=0.1)

    # Closer still with the feed aimed at the centre of the aperture.
    tilt = 2 * np.arctan(0.5 / 1.2) - np.arcsin(dish.feed_axes[2, 0])
    feed = sampled_gaussian(dish, 10e9).rotated(Rotation.from_euler("y", tilt))
    far = dish.far_field(10e9, grasp.theta_deg, grasp.phi_deg, feed)
    far *= np.sqrt(4 * np.pi / far.radiated_power_w.item())  # the power of GRASP's feeds
    assert 20 * np.log10(abs(both(far)).max() / np.sqrt(2 * ETA)) == pytest.approx(39.28, abs=0.01)
    assert relative_error(abs(far.component("h")), abs(grasp.component("h"))) < 0.01


def test_frequencies_progress_and_pickling():
    steps, copy = [], pickle.loads(pickle.dumps(GREGORIAN))
    with ff.on_progress(lambda _, done, total: steps.append((done, total))):
        far = copy.far_field(
            [FREQ_HZ / 2, FREQ_HZ], *CAP, pickle.loads(pickle.dumps(GaussianFeed()))
        )
    assert steps == [(0, 2), (1, 2), (2, 2)]
    assert np.array_equal(both(far.select(FREQ_HZ)), both(GREGORIAN.far_field(FREQ_HZ, *CAP)))
    assert "Gregorian" in repr(copy)
    with pytest.raises(AttributeError, match="immutable"):
        copy.diameter_m = 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Reflector(1, 1), "prime_focus"),
        (lambda: Reflector.prime_focus(1, 0), "focal_length_m"),
        (lambda: Reflector.offset_gregorian(1, feed_distance_m=-1), "feed_distance_m"),
        (lambda: GaussianFeed(12), "taper_db"),
        (lambda: GaussianFeed(polarization="z"), "polarization"),
        (lambda: GaussianFeed(angle_deg=180), "angle_deg"),
        (lambda: peak_dbi(DISH, feed=GaussianFeed(-1)), "taper_db must be below -2.86"),
        (lambda: peak_dbi(DISH, feed="horn"), "feed must be"),
        (lambda: peak_dbi(DISH, feed=sampled_gaussian(DISH, last_deg=40)), "ends at theta = 40"),
        (lambda: peak_dbi(DISH, feed=0 * sampled_gaussian(DISH)), "radiates nothing"),
        (lambda: peak_dbi(DISH, subreflector_shift_m=(0, 0, 1)), "no sub-reflector"),
        (lambda: peak_dbi(DISH, feed_shift_m=(0, 0, -9)), "behind the mirror"),
        (lambda: peak_dbi(GREGORIAN, subreflector_shift_m=(0, 0, 20)), "behind the mirror"),
        (lambda: peak_dbi(DISH, refine=0), "refine"),
        (lambda: GREGORIAN.far_field(1e15, *CAP), "GB of memory"),
    ],
)
def test_faults_are_named(call, words):
    with pytest.raises(ff.FewfieldError, match=words):
        call()


def test_a_small_mirror_warns():
    with pytest.warns(ff.FewfieldWarning, match="wavelengths across"):
        GREGORIAN.far_field(FREQ_HZ / 5, 0, 0)
