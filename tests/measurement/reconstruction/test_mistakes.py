"""Each mistake is made on purpose and must be named. Any other warning fails a test."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fewfield as ff
import hertzian
import scans
from fewfield.linalg.modes import GramModes
from fewfield.linalg.operator import Dense
from fewfield.linalg.outliers import find_outliers
from fewfield.linalg.tikhonov import Tikhonov
from hertzian import C, random_complex, relative_error

# A 4 x 4 half-wave array at a wavelength of 1 m, steered to theta 20.
PLACES = np.pad((np.indices((4, 4)).reshape(2, -1).T - 1.5) / 2, ((0, 0), (0, 1)))
MOMENTS = np.exp(-2j * np.pi * np.sin(np.radians(20)) * PLACES[:, :1]) * [0, 1, 0]
PLANE = ff.Plane(2.2, cell_m=0.25)
DIPOLES = ff.Dipoles(PLACES, [0, 1, 0], "electric")


def planar(side=15, noise=3e-3):
    points = np.pad(np.indices((side, side)).reshape(2, -1).T / (side - 1) - 0.5, ((0, 0), (0, 1)))
    points = 7 * points + (0, 0, 2)
    values = hertzian.near_field(C, PLACES, MOMENTS, "electric", points)[:, 1]
    values += noise * np.abs(values).max() * random_complex(np.random.default_rng(0), len(values))
    return ff.NearField(C, points, [0, 1, 0], values)


def changed(scan, values=None, unit=1):
    values = scan.values if values is None else values
    return ff.NearField(scan.freq_hz, unit * scan.points_m, scan.polarization, values)


def spoiled(scan, rows, size=0.3):
    values = scan.values[0].copy()
    values[rows] += size * np.abs(values).max() * np.exp(2j * np.arange(len(rows)))
    return changed(scan, values)


def named(mistake, samples, sources, **options):
    with pytest.warns(ff.FewfieldWarning, match=mistake) as caught:
        fit = ff.reconstruct(samples, sources, **options)
    assert len(caught) == 1
    return fit


@pytest.mark.parametrize("noise", [0, 3e-3, 3e-2])
def test_a_clean_scan_has_no_mistakes(noise):
    assert ff.reconstruct(planar(noise=noise), PLANE).bad_readings[0].size == 0


@pytest.mark.parametrize(
    "surface", [ff.Plane(0.7, cell_m=0.2), ff.Plane(2, (1.5, 0, 0), cell_m=0.25)], ids=repr
)
def test_a_surface_too_small(surface):
    named("too small", planar(), surface)


def test_a_closed_surface_too_small():
    named("too small.*Box", planar(), ff.Sphere(0.3, cell_m=0.2))


def test_too_few_samples(yagi):
    named("too few samples", planar(4), PLANE)
    named("too few samples", yagi.samples(scans.even_on_sphere(yagi.points_m, 10)), yagi.box(0.1))


@pytest.mark.parametrize(
    ("sources", "method"), [(PLANE, "auto"), (DIPOLES, "auto"), (DIPOLES, "iterative")], ids=repr
)
def test_the_opposite_time_convention(sources, method):
    scan = planar()
    named("time convention", changed(scan, scan.values.conj()), sources, method=method)


def test_the_opposite_time_convention_on_a_sphere(yagi):
    scan = yagi.samples(scans.even_on_sphere(yagi.points_m, 60), noise_db=-40)
    named("time convention", changed(scan, scan.values.conj()), yagi.box(0.1))


def test_a_scan_in_millimetres(yagi):
    named("positions seem to be millimetres", changed(planar(), unit=1000), PLANE)
    sphere = yagi.samples(scans.even_on_sphere(yagi.points_m, 60), noise_db=-60)
    named("positions seem to be millimetres", changed(sphere, unit=1000), yagi.box(0.1))


def test_everything_in_millimetres(monkeypatch):
    scan = changed(planar(), unit=1000)
    named("lengths seem to be millimetres", scan, ff.Dipoles(1000 * PLACES, [0, 1, 0], "electric"))
    monkeypatch.setenv("FEWFIELD_MEMORY_GB", "4")
    with pytest.raises(ff.FewfieldError, match="millimetres, divide"):
        ff.reconstruct(scan, ff.Plane(2200))


def test_a_range_that_really_is_long_is_not_taken_for_millimetres():
    points = 1000 * planar().points_m
    values = hertzian.near_field(C, PLACES, MOMENTS, "electric", points)[:, 1]
    assert ff.reconstruct(ff.NearField(C, points, [0, 1, 0], values), PLANE).error_db[0] < -50


@pytest.mark.parametrize("noise_db", [None, -50])
def test_five_spoiled_readings_in_400(yagi, noise_db):
    clean = yagi.samples(scans.even_on_sphere(yagi.points_m, 200), noise_db)
    rows, box = [17, 120, 121, 260, 399], yagi.box(0.1)
    kept = named("rows 17, 120, 121, 260, 399", spoiled(clean, rows), box)
    dropped = ff.reconstruct(spoiled(clean, rows), box, drop_bad=True)
    assert kept.bad_readings[0].tolist() == dropped.bad_readings[0].tolist() == rows
    clean_db = yagi.far_enl_db(ff.reconstruct(clean, box))
    assert yagi.far_enl_db(dropped) < clean_db + 3 < yagi.far_enl_db(kept) - 6


@pytest.mark.parametrize("method", ["weighted", "iterative", "truncated"])
def test_every_method_drops_bad_readings(method):
    fit = ff.reconstruct(spoiled(planar(), [3, 100]), DIPOLES, method=method, drop_bad=True)
    assert fit.bad_readings[0].tolist() == [3, 100]
    assert relative_error(fit.coefficients[0], MOMENTS[:, 1]) < 0.03


def test_a_reading_that_does_not_matter_is_listed_in_silence():
    fit = ff.reconstruct(spoiled(planar(30), [40], size=0.06), DIPOLES)
    assert fit.bad_readings[0].tolist() == [40]


def test_rows_are_the_users_own_for_each_frequency(tmp_path):
    where, freq = ff.Directions.igloo(15), [0.9 * C, C]
    theta, phi = (np.append(a[:5], a) for a in (where.theta_deg, where.phi_deg))
    fields = np.array(
        [hertzian.far_field(f, PLACES, MOMENTS, "electric", theta, phi) for f in freq]
    )
    fields[1, 1, [2, 7, 90]] += np.abs(fields).max()  # row 7 is a copy of row 2
    fit = named("rows 2, 7, 90", ff.FarField(freq, theta, phi, *fields.swapaxes(0, 1)), DIPOLES)
    ff.save(fit, tmp_path / "fit.h5")
    assert [rows.tolist() for rows in ff.load(tmp_path / "fit.h5").bad_readings] == [[], [2, 7, 90]]


@pytest.mark.parametrize("rows", [[], [[0.5]], [[-1]], [3]])
def test_a_fit_checks_its_bad_readings(rows):
    with pytest.raises(ff.FewfieldError, match="bad_readings"):
        ff.Fit(DIPOLES, C, np.ones(16), 0, 0, rows)


@settings(max_examples=10)
@given(st.integers(0, 999), st.sampled_from([20, 150]))
def test_outliers_are_mended_to_what_the_rest_predict(seed, unknowns):
    rng = np.random.default_rng(seed)
    matrix = random_complex(rng, 100, 10) @ random_complex(rng, 10, unknowns)
    y, places = matrix @ random_complex(rng, unknowns), rng.random((100, 3))
    y = y / np.abs(y).max() + 1e-3 * random_complex(rng, 100)
    fit = Tikhonov(GramModes(Dense(matrix)), y)
    assert find_outliers(fit, places).rows.size == 0

    bad = np.isin(np.arange(100), rng.choice(100, 3))
    found = find_outliers(fit.of(y + bad), places)
    assert found.rows.tolist() == np.flatnonzero(bad).tolist()
    rest = np.linalg.lstsq(matrix[~bad], y[~bad], rcond=1e-9)[0]
    assert np.abs(found.imputed[bad] - matrix[bad] @ rest).max() < 1e-4
