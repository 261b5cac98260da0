import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import fewfield as ff
import hertzian
import scans
from hertzian import C, random_complex, relative_error

RNG = np.random.default_rng(3)
PLACES, MOMENTS = RNG.uniform(-0.15, 0.15, (4, 3)), random_complex(RNG, 4, 3)
SPHERE = ff.Directions.igloo(20)


def pattern(freq_hz, where=SPHERE):
    angles = where.theta_deg, where.phi_deg
    fields = [
        hertzian.far_field(f, PLACES, MOMENTS, "electric", *angles) for f in np.ravel(freq_hz)
    ]
    return ff.FarField(freq_hz, *angles, *np.swapaxes(fields, 0, 1))


def scan(count=120, seed=0):
    """One reading at each of some points in a shell, each along its own direction."""
    rng = np.random.default_rng(seed)
    out, along = (hertzian.spherical_axes(*rng.uniform(0, 360, (2, count)))[0] for _ in range(2))
    points = out * rng.uniform(2, 3, (count, 1))
    field = hertzian.near_field(C, PLACES, MOMENTS, "electric", points)
    return ff.NearField(C, points, along, np.sum(field * along, axis=1))


@pytest.mark.parametrize("samples", [scan(), pattern(C)], ids=repr)
def test_dipole_moments_come_back_in_their_units(samples):
    kinds = ["electric"] * 12 + ["magnetic"] * 3
    positions = np.repeat(np.vstack([PLACES, [0.3, 0.3, 0]]), 3, axis=0)
    fit = ff.reconstruct(samples, ff.Dipoles(positions, np.tile(np.eye(3), (5, 1)), kinds))
    assert relative_error(fit.coefficients[0], np.pad(MOMENTS.ravel(), (0, 3))) < 1e-7
    assert fit.error_db[0] < -150


def test_each_frequency_is_fitted():
    freq, fine = [C, 0.5 * C, 1.2 * C], ff.Directions.igloo(7)
    fit = ff.reconstruct(pattern(freq), ff.Box(0.5))
    assert np.all(ff.enl_db(pattern(freq, fine), fit.far_field(fine.theta_deg, fine.phi_deg)) < -70)
    truth = [hertzian.near_field(f, PLACES, MOMENTS, "electric", [[1, 1, 1]]) for f in freq]
    assert relative_error(fit.near_field([1, 1, 1]), truth) < 1e-3
    assert fit.error_db.shape == (3,)


def test_one_polarisation_at_scattered_points_is_enough():
    fit = ff.reconstruct(scan(300), ff.Box(0.5))
    assert ff.enl_db(pattern(C), fit.far_field(SPHERE.theta_deg, SPHERE.phi_deg)) < -70


def test_one_far_field_component_ignores_the_other():
    truth = pattern(C)
    half = ff.FarField(C, truth.theta_deg, truth.phi_deg, truth.e_theta, 0 * truth.e_phi)
    dipoles = ff.Dipoles(np.repeat(PLACES, 3, axis=0), np.tile(np.eye(3), (4, 1)), "electric")
    fit = ff.reconstruct(half, dipoles, component="theta")
    assert relative_error(fit.coefficients[0], MOMENTS.ravel()) < 1e-6


@settings(max_examples=5)
@given(st.integers(0, 999), st.floats(1e-3, 1e3), st.sampled_from([1e-170, 1, 1e170]))
def test_fit_does_not_depend_on_orientation_or_units(seed, scale, gain):
    near, turn = scan(60), Rotation.random(None, seed).as_matrix()
    points = near.points_m * (0.1, 0.1, 0) + (0, 0, 1)
    values = hertzian.near_field(C, PLACES, MOMENTS, "electric", points)[:, 0]
    values += 0.01 * np.abs(values).max() * random_complex(np.random.default_rng(0), 60)
    plain = ff.reconstruct(ff.NearField(C, points, [1, 0, 0], values), ff.Plane(0.8, cell_m=0.2))
    plane = ff.Plane(0.8 * scale, normal=turn[2], x_axis=turn[0], cell_m=0.2 * scale)
    moved = ff.reconstruct(
        ff.NearField(C / scale, scale * points @ turn, turn[0], gain * values), plane
    )
    assert relative_error(moved.coefficients / gain, plain.coefficients) < 1e-4
    assert moved.error_db == pytest.approx(plain.error_db, abs=2)


@pytest.mark.parametrize("count", [100, 600])
def test_noise_is_found_with_fewer_or_more_readings_than_unknowns(yagi, count):
    used = scans.even_on_sphere(yagi.points_m, count)
    fit = ff.reconstruct(yagi.samples(used, noise_db=-50), yagi.box(0.1))
    assert fit.noise_db[0] == pytest.approx(-50, abs=2)
    assert yagi.far_enl_db(fit) < -50


def test_a_scan_listed_twice_is_no_better_than_once(yagi):
    once = yagi.samples(scans.even_on_sphere(yagi.points_m, 80), noise_db=-40)
    parts = once.points_m, once.polarization, once.values[0]
    twice = ff.NearField(once.freq_hz, *(np.concatenate([part, part]) for part in parts))
    fits = [ff.reconstruct(samples, yagi.box(0.1)) for samples in (once, twice)]
    assert fits[1].error_db == pytest.approx(fits[0].error_db)


@pytest.mark.parametrize("count", [2, 50])
def test_samples_that_are_only_noise_give_a_warning(count):
    near = scan(count)
    noise = random_complex(np.random.default_rng(0), count)
    with pytest.warns(ff.FewfieldWarning, match="the fit failed|too few samples"):
        fit = ff.reconstruct(ff.NearField(C, near.points_m, near.polarization, noise), ff.Box(0.5))
    assert fit.error_db[0] > -15


def test_threads_agree_and_fits_pickle():
    one, two = (ff.reconstruct(scan(), ff.Box(0.5), threads=threads) for threads in (1, 2))
    two = pickle.loads(pickle.dumps(two))
    assert ff.enl_db(one.far_field(range(180), 20), two.far_field(range(180), 20)) < -120
    assert "estimated error" in repr(two)


def test_progress_goes_to_a_listener_and_nothing_is_printed(capfd):
    heard = []
    with ff.on_progress(lambda *step: heard.append(step)):
        ff.reconstruct(pattern([C, 2e8]), ff.Box(0.5))
    assert [done for task, done, _ in heard if task == "Frequencies"] == [0, 1, 2]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ff.reconstruct(np.ones(3), ff.Box(1)), "samples must be"),
        (lambda: ff.reconstruct(scan(), (1, 1, 1)), "sources must be"),
        (lambda: ff.reconstruct(scan(), ff.Box(5)), "lies inside"),
        (lambda: ff.reconstruct(scan(), ff.Plane(1, scan().points_m[3])), "too near"),
        (lambda: ff.reconstruct(scan(), ff.Box(1), component="h"), "component"),
        (lambda: ff.reconstruct(pattern(C), ff.Box(1), component="x"), "component"),
        (lambda: ff.reconstruct(ff.FarField(C, 0, 0, 0, 0), ff.Box(1)), "is zero"),
        (lambda: ff.reconstruct(scan(1), ff.Box(1)), "one position"),
        (
            lambda: ff.reconstruct(ff.NearField(3, np.eye(3), [1, 0, 0], [1, 2, 3]), ff.Box(1)),
            "hertz",
        ),
        (
            lambda: ff.reconstruct(
                ff.NearField(C, [[1, 0, 0], [2, 0, 0]], [0, 1, 0], [1, 1]),
                ff.Dipoles([0, 0, 0], [0, 0, 1], "electric"),
            ),
            "radiate nothing",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ff.FewfieldError, match=message):
        call()


def test_work_past_the_memory_limit_is_refused(monkeypatch):
    monkeypatch.setenv("FEWFIELD_MEMORY_GB", "0.002")
    with pytest.raises(ff.FewfieldError, match=r"needs about .* GB.*0\.002 GB is available"):
        ff.reconstruct(scan(3000), ff.Box(1, cell_m=0.02))
