"""The compact basis and the fast operators, as a user meets them, against closed-form dipoles."""

import numpy as np
import pytest

import fewfield as ff
import hertzian
from fewfield._support.threads import use_threads
from hertzian import C, random_complex, relative_error

# A 10 x 10 array at a wavelength of 1 m, tapered and steered.
PLACES = np.pad((np.indices((10, 10)).reshape(2, -1).T - 4.5) * 0.47, ((0, 0), (0, 1)))
TAPER = np.cos(PLACES[:, :2] / 1.8).prod(axis=1) * np.exp(-2j * np.pi * 0.3 * PLACES[:, 0])
MOMENTS = TAPER[:, None] * [1, 0, 0]
PLANE, FRONT = ff.Plane(5), ff.Directions.igloo(4, 48)
ANGLES = FRONT.theta_deg, FRONT.phi_deg
TRUTH = ff.FarField(C, *ANGLES, *hertzian.far_field(C, PLACES, MOMENTS, "magnetic", *ANGLES))
RASTER = ff.Positions.planar(15.3, 0.45, z_m=2.5)
METHODS = ["weighted", "iterative"]


def scan(where=RASTER, freq_hz=C, along=slice(None), noise=3e-3):
    axes = where.polarization[:, along]
    fields = [
        hertzian.near_field(each, PLACES, MOMENTS, "magnetic", where.points_m)
        for each in np.ravel(freq_hz)
    ]
    values = np.einsum("fpi,pci->fpc", fields, axes).reshape(len(fields), -1)
    errors = random_complex(np.random.default_rng(0), values.size).reshape(values.shape)
    points = where.points_m.repeat(axes.shape[1], axis=0)
    values += noise * np.abs(values).max() * errors
    return ff.NearField(freq_hz, points, axes.reshape(-1, 3), values)


def with_values(samples, values):
    return ff.NearField(samples.freq_hz, samples.points_m, samples.polarization, values)


def misses_in_deviations(fit):
    far = fit.far_field(*ANGLES, deviation=True)
    misses = np.hypot(np.abs(far.e_theta - TRUTH.e_theta), np.abs(far.e_phi - TRUTH.e_phi))
    return np.sqrt(np.mean(misses**2) / np.mean(far.deviation() ** 2))


@pytest.mark.parametrize("shake", [0, 0.1])
@pytest.mark.parametrize("method", METHODS)
def test_a_planar_scan_with_its_deviation(method, shake):
    moved = np.random.default_rng(1).uniform(-shake, shake, RASTER.points_m.shape)
    where = ff.Positions(RASTER.points_m + moved, np.eye(3)[:2])
    fit = ff.reconstruct(scan(where), PLANE, method=method)
    assert ff.enl_db(TRUTH, fit.far_field(*ANGLES))[0] < -58
    assert 0.4 < misses_in_deviations(fit) < 1.6


def test_a_spherical_scan_of_a_box():
    where = ff.Positions.spherical(6, ff.Directions.igloo(5))
    fit = ff.reconstruct(scan(where), ff.Box((5, 5, 0.5)), method="iterative")
    assert ff.enl_db(TRUTH, fit.far_field(*ANGLES))[0] < -56
    assert 0.4 < misses_in_deviations(fit) < 1.6


def test_iteration_corrects_for_a_probe_as_the_direct_fit_does():
    probe, samples = ff.Probe.waveguide(0.75, 0.35), scan()
    fits = [ff.reconstruct(samples, PLANE, method=each, probe=probe) for each in METHODS]
    ideal, *corrected = (f.far_field(*ANGLES) for f in (ff.reconstruct(samples, PLANE), *fits))
    assert ff.enl_db(*corrected)[0] < min(-55, ff.enl_db(corrected[0], ideal)[0] - 15)


def test_iteration_finds_and_drops_bad_readings():
    values, rows = (clean := scan()).values[0].copy(), [77, 1200, 1203, 2001]
    values[rows] += 0.3 * np.abs(values).max()
    with pytest.warns(ff.FewfieldWarning, match="rows 77, 1200, 1203, 2001"):
        kept = ff.reconstruct(with_values(clean, values), PLANE, method="iterative")
    fit = ff.reconstruct(with_values(clean, values), PLANE, method="iterative", drop_bad=True)
    assert kept.bad_readings[0].tolist() == fit.bad_readings[0].tolist() == rows
    assert ff.enl_db(TRUTH, fit.far_field(*ANGLES))[0] < -58


@pytest.mark.study
def test_iteration_names_mistakes():
    samples = scan()
    with pytest.warns(ff.FewfieldWarning, match="too small"):
        ff.reconstruct(samples, ff.Plane(2.5), method="iterative")
    with pytest.warns(ff.FewfieldWarning, match="time convention"):
        ff.reconstruct(with_values(samples, samples.values.conj()), PLANE, method="iterative")


@pytest.mark.parametrize("method", METHODS)
def test_the_polarisation_that_was_not_read_stays_uncertain(method):
    fit = ff.reconstruct(scan(along=slice(1, 2)), PLANE, method=method)
    far = fit.far_field(*ANGLES, deviation=True)
    assert ff.enl_db(TRUTH.component("v"), far.component("v")) < -50
    assert np.median(far.deviation("h") / far.deviation("v")) > 10


@pytest.mark.parametrize("surface", [PLANE, ff.Box((5, 5, 0.5)), ff.Cylinder(3.3, 0.5)], ids=repr)
def test_coefficients_of_a_compact_basis_are_the_whole_surfaces(surface, tmp_path):
    ff.save(fit := ff.reconstruct(scan(), surface), tmp_path / "fit.h5")
    bare = ff.Fit(fit.sources, C, fit.coefficients, fit.error_db, fit.noise_db)
    for each in bare, ff.load(tmp_path / "fit.h5"):
        assert ff.enl_db(TRUTH, each.far_field(*ANGLES))[0] < -56


@pytest.mark.parametrize("threads", [1, 2])
def test_a_sweep_gives_what_each_frequency_gives_alone(threads):
    band = scan(freq_hz=C * np.array([0.8, 0.9, 1]), along=slice(1, 2))
    with use_threads(threads):
        swept = ff.reconstruct(band, PLANE).near_field(RASTER.points_m)[..., 1]
    for row, freq_hz in enumerate(band.freq_hz):
        alone = ff.reconstruct(band.select(freq_hz), PLANE).near_field(RASTER.points_m)[0, :, 1]
        assert relative_error(swept[row], alone) < 5e-3
