import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import fewfield as ff
import hertzian
from hertzian import C
from spheres import Antenna, cloud, grid

SMALL = cloud(0.8)
DATA = Path(__file__).parents[2] / "data"
vectors = st.tuples(*[st.floats(-1.5, 1.5)] * 3).map(np.array)


@pytest.fixture(scope="module")
def waves():
    return ff.SphericalWaves.fit(SMALL.scan(2.5, *grid(24)), 0.8)


def with_values(scan, values):
    return ff.NearField(scan.freq_hz, scan.points_m, scan.polarization, values)


def test_dipoles_over_24_wavelengths_also_through_a_file(tmp_path):
    antenna = cloud(12)
    scan = antenna.scan(20, *grid(108))
    for radius_m in 12, None:
        found = ff.SphericalWaves.fit(scan, radius_m)
        assert antenna.error_db(found) < -100
        assert found.error_db[0] < -100
    ff.write(found, tmp_path / "a.sph")
    assert antenna.error_db(ff.SphericalWaves.read(tmp_path / "a.sph")) < -100


@pytest.mark.parametrize("layout", ["signed theta", "offset phi", "odd", "oblique", "one pole"])
def test_any_listing_of_a_full_sphere_takes_the_transform(layout):
    (theta, phi), chi = grid(19, 39) if layout == "odd" else grid(20), (0, 90)
    if layout == "signed theta":
        theta, phi = np.where(phi < 180, theta, -theta), phi % 180
    elif layout == "offset phi":
        phi = phi + 2.5
    elif layout == "oblique":
        chi = (20, 80, 200)
    elif layout == "one pole":
        theta, phi = (each[(theta % 180 > 0) | (phi == 45)] for each in (theta, phi))
    rows = np.random.default_rng(0).permutation(len(theta))
    assert SMALL.error_db(ff.SphericalWaves.fit(SMALL.scan(3, theta[rows], phi[rows], chi))) < -120


def test_power_and_spectrum_of_one_dipole():
    found = ff.SphericalWaves.fit(Antenna(np.zeros((1, 3)), np.eye(3)[2:]).far(*grid(12)))
    assert found.power_w()[0] == pytest.approx(hertzian.ETA * np.pi / 3)
    assert found.order < 4
    assert found.spectrum("mn")[0, found.coefficients.shape[2] // 2, 1] == pytest.approx(
        found.power_w()[0]
    )
    assert np.abs(found.coefficients[0, 0]).max() < 1e-12


@pytest.mark.parametrize(("radius_m", "steps"), [(0.1, 6), (0.1, 150), (2, 150)])
def test_a_dipole_from_close_by_where_high_degrees_overflow(radius_m, steps):
    dipole = Antenna(np.zeros((1, 3)), np.ones((1, 3)))
    found = ff.SphericalWaves.fit(dipole.scan(radius_m, *grid(steps)))
    assert dipole.error_db(found) < -200
    padded = np.pad(found.coefficients, [(0, 0)] * 3 + [(0, 200)])
    near = ff.SphericalWaves(C, padded).near_field(point := np.array([[0.1, 0.1, 0.1]]))
    assert hertzian.relative_error(near[0], dipole.near(point)) < 1e-9


def test_the_near_field_in_all_three_components(waves):
    ways = np.random.default_rng(0).normal(size=(30, 3))
    points = np.vstack(
        [
            ways / np.linalg.norm(ways, axis=1)[:, None] * np.geomspace(1.8, 40, 30)[:, None],
            [0, 0, -2],
        ]
    )
    assert hertzian.relative_error(waves.near_field(points)[0], SMALL.near(points)) < 1e-5
    for each in waves, ff.SphericalWaves(C, waves.coefficients):
        with pytest.raises(ff.FewfieldError, match="within the minimum sphere"):
            each.near_field([[0, 0.6, 0]])
    with pytest.warns(ff.FewfieldWarning, match="converges only"):
        waves.near_field([[0, 0.85, 0]])


@settings(max_examples=10)
@given(vectors, vectors)
def test_moving_and_turning_keep_the_power_and_match_the_moved_antenna(waves, offset, turn):
    matrix = Rotation.from_rotvec(turn).as_matrix()
    turned = waves.rotated(matrix)
    moved = turned.shifted(offset)
    np.testing.assert_allclose(turned.spectrum(), waves.spectrum(), atol=1e-9 * waves.power_w()[0])
    assert moved.power_w() == pytest.approx(waves.power_w(), 1e-9)
    assert (
        Antenna(SMALL.positions @ matrix.T + offset, SMALL.moments @ matrix.T).error_db(moved)
        < -100
    )


def test_truncation_saving_and_pickling(waves, tmp_path):
    cut = waves.truncated(5, 2)
    assert cut.coefficients.shape == (1, 2, 5, 6)
    assert cut.power_w()[0] == pytest.approx(waves.spectrum("mn")[0, 14:19, :6].sum())
    ff.save(waves, tmp_path / "w.h5")
    for again in ff.load(tmp_path / "w.h5"), pickle.loads(pickle.dumps(waves)):
        assert (repr(again), again.radius_m) == (repr(waves), 0.8)
        assert np.array_equal(again.coefficients, waves.coefficients)


def test_filtering_an_echo_from_a_wall():
    center = np.array([2.0, 0.5, 1.0])
    antenna = cloud(0.6, center=center)
    image = Antenna(antenna.positions * [-1, 1, 1] + [-18, 0, 0], antenna.moments * [1, -1, -1])
    direct, echo = (each.scan(6, *grid(48)) for each in (antenna, image))
    level = 10 ** (-25 / 20) * np.linalg.norm(direct.values) / np.linalg.norm(echo.values)
    found = ff.SphericalWaves.fit(with_values(direct, direct.values + level * echo.values))
    truth = antenna.far(*grid(18))
    before, after = (
        ff.enl_db(truth, each.far_field(*grid(18)))[0]
        for each in (found, found.filtered(0.6, center))
    )
    assert after < before - 10


@pytest.mark.parametrize("noise_db", [-50, -80])
@pytest.mark.parametrize("radius_m", [2, None])
def test_the_estimate_follows_the_noise(noise_db, radius_m):
    scan = (antenna := cloud(2)).scan(5, *grid(36))
    noise = hertzian.random_complex(np.random.default_rng(0), *scan.values.shape)
    values = scan.values + 10 ** (noise_db / 20) * np.abs(scan.values).max() * noise
    found = ff.SphericalWaves.fit(with_values(scan, values), radius_m)
    where = ff.Directions.igloo(8)
    angles = where.theta_deg, where.phi_deg
    assert found.error_db[0] == pytest.approx(
        ff.enl_db(antenna.far(*angles), found.far_field(*angles))[0], abs=3.5
    )


@pytest.mark.parametrize("radius_m", [3, None])
@pytest.mark.parametrize("steps", [(12, 24), (18, 36), (36, 24)])
def test_a_coarse_scan_is_warned_of_and_its_pattern_says_so(steps, radius_m):
    with pytest.warns(ff.FewfieldWarning, match="too coarse"):
        found = ff.SphericalWaves.fit(cloud(3).scan(8, *grid(*steps)), radius_m)
    assert "too few samples" in " ".join(found.far_field(0, 0).caveats)


def test_a_wrong_radius_and_other_bad_arguments(waves):
    scan = cloud(3).scan(8, *grid(36))
    with pytest.warns(ff.FewfieldWarning, match="larger radius"):
        ff.SphericalWaves.fit(scan, 0.5)
    for call, message in [
        (lambda: ff.SphericalWaves.fit(scan, 8), "not the scan's"),
        (lambda: ff.SphericalWaves.fit(with_values(scan, 0 * scan.values), 3), "zero"),
        (lambda: waves.shifted([1000, 0, 0]), "limit is 1,200"),
        (lambda: ff.SphericalWaves(C, np.ones((2, 4, 5))), "shape"),
        (lambda: ff.SphericalWaves(C, np.ones((2, 3, 5))), "must be zero"),
    ]:
        with pytest.raises(ff.FewfieldError, match=message):
            call()


@pytest.mark.parametrize(("row", "radius_m", "limit_db"), [(0, 4, -60), (1, 2.5, -55)])
def test_a_yagi_probe_in_nec(row, radius_m, limit_db):
    """At 2.5 wavelengths the two antennas couple, and the probe is nearly blind to n = 15."""
    data, where = np.load(DATA / "probe_scan.npz"), ff.Directions.equiangular(10)
    probe, truth = (
        ff.FarField(C, where.theta_deg, where.phi_deg, *data[n]) for n in ("probe", "array")
    )
    layout = ff.Positions.spherical(radius_m, where)
    rows = layout.points_m.repeat(2, axis=0), layout.polarization.reshape(-1, 3)
    scan, levels = ff.NearField(C, *rows, np.load(DATA / "probe_sphere.npy")[row]), []
    for each in None, ff.Probe.from_pattern(probe):
        far = ff.SphericalWaves.fit(scan, 1.1, probe=each).far_field(where.theta_deg, where.phi_deg)
        a, b = (np.hstack([p.e_theta, p.e_phi]) for p in (truth, far))
        levels.append(ff.enl_db(truth, far * (np.vdot(b, a) / np.vdot(b, b)))[0])
    assert levels[1] < min(limit_db, levels[0] - 8)


@pytest.mark.parametrize("radius_m", [1.5, None])
def test_a_probe_that_is_not_of_first_order(radius_m, monkeypatch):
    """Two dipoles side by side, whose readings are a closed form."""
    antenna, (theta, phi) = cloud(1.5), grid(24)
    pair = Antenna(np.array([[0, 0.25, 0], [0, -0.25, 0]]), np.eye(3)[[0, 0]])
    ideal = antenna.scan(3, theta, phi)
    aside = 0.25 * np.cross(ideal.points_m / 3, ideal.polarization)
    field = (antenna.near(ideal.points_m + aside) + antenna.near(ideal.points_m - aside)) / 2
    scan = with_values(ideal, (field * ideal.polarization).sum(axis=1))
    probe = ff.Probe.from_pattern(pair.far(*grid(18)))
    monkeypatch.delattr("fewfield.measurement.transforms.wave_expansion.reconstruct")
    assert antenna.error_db(ff.SphericalWaves.fit(scan, 1.5)) > -30
    assert antenna.error_db(ff.SphericalWaves.fit(scan, radius_m, probe=probe)) < -55


def test_a_partial_irregular_scan_has_the_estimate_and_valid_region_of_a_fit(tmp_path):
    rng = np.random.default_rng(0)
    theta, phi = np.degrees(np.arccos(rng.uniform(-0.5, 1, 350))), rng.uniform(0, 360, 350)
    found = ff.SphericalWaves.fit((antenna := cloud(0.5)).scan(3, theta, phi), 0.5)
    far = found.far_field(*grid(18))
    assert far.supported[far.theta_deg < 90].all()
    assert not far.supported[far.theta_deg > 130].any()
    angles = [each[far.supported] for each in grid(18)]
    level = ff.enl_db(antenna.far(*angles), found.far_field(*angles))[0]
    assert level < min(-50, found.error_db[0] + 6)
    ff.save(found.rotated(np.diag([1, -1, -1])), tmp_path / "w.h5")
    assert ff.load(tmp_path / "w.h5").far_field([0, 180], 0).supported.tolist() == [False, True]
    with pytest.warns(ff.FewfieldWarning, match="valid region"):
        ff.write(found, tmp_path / "w.sph")


def test_from_a_fit_at_two_frequencies():
    dipoles = ff.Dipoles(SMALL.positions, SMALL.moments.real, "electric")
    fit = ff.Fit(dipoles, [C, 2 * C], np.ones((2, 12)), [0, 0], [0, 0])
    found = ff.SphericalWaves.fit(fit)
    assert ff.error_signal_db(fit.far_field(*grid(7)), found.far_field(*grid(7))).max() < -100
    assert found.radius_m == pytest.approx(0.8)


def test_the_measured_reflector_against_its_reconstruction(sr40):
    full, _, fit = sr40
    found, where = ff.SphericalWaves.fit(full.samples()), ff.Directions.igloo(3)
    angles = where.theta_deg, where.phi_deg
    level = ff.enl_db(found.far_field(*angles), fit.far_field(*angles))[0]
    assert level < -40
