"""Every way into the pipeline gives the same field, estimate, valid region and warnings."""

import pickle
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fewfield as ff
import hertzian
from hertzian import C, random_complex

GRID = ff.Directions.equiangular(15, 90)
PLACES = np.pad((np.indices((3, 3)).reshape(2, -1).T - 1) / 2, ((0, 0), (0, 1)))


def read(layout, seed, noise=3e-3, freq_hz=(C,)):
    """The readings (F, N, 2) of nine dipoles with random phases."""
    rng = np.random.default_rng(seed)
    moments = np.exp(0.5j * rng.normal(size=(9, 1))) * [0, 1, 0]
    fields = [hertzian.near_field(f, PLACES, moments, "electric", layout.points_m) for f in freq_hz]
    values = np.einsum("fni,nci->fnc", fields, layout.polarization)
    return values + noise * np.abs(values).max() * random_complex(rng, *values.shape)


def listed(layout, values, rows=slice(None), freq_hz=(C,)):
    points, vectors = layout.points_m.repeat(2, axis=0), layout.polarization.reshape(-1, 3)
    values = values.reshape(len(freq_hz), -1)
    return ff.NearField(freq_hz, points[rows], vectors[rows], values[:, rows])


def noted(call, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(*arguments, **keywords), [str(each.message) for each in caught]


def batch_rows(scans, sources, drop_bad):
    """Of the first scan, with its pattern."""
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number}.csv") for number in range(len(scans))]
        for scan, path in zip(scans, paths, strict=True):
            ff.write(scan, path)
        result = ff.reconstruct_batch(
            paths,
            sources,
            Path(folder, "out"),
            step_deg=15,
            max_theta_deg=90,
            drop_bad=drop_bad,
            data_sheet=False,
        )
        rows = [row for row in result.rows if row.scan == str(paths[0])]
        return rows, ff.read(Path(folder, "out", rows[0].output))


@settings(max_examples=12)
@given(
    seed=st.integers(0, 999),
    layout=st.sampled_from(
        [ff.Positions.planar(4, 0.5, 1.5), ff.Positions.spherical(3, ff.Directions.igloo(20))]
    ),
    sources=st.sampled_from(
        [
            ff.Plane(1.6),
            ff.Box((1.3, 1.3, 0.2), cell_m=0.3),
            ff.Dipoles(PLACES, [0, 1, 0], "electric"),
        ]
    ),
    n_copies=st.sampled_from([0, 7, 150]),
    fault=st.sampled_from(["none", "bad readings", "conjugate", "noise"]),
    drop_bad=st.booleans(),
)
def test_all_entry_points_agree(seed, layout, sources, n_copies, fault, drop_bad):
    rng, band = np.random.default_rng(seed), (0.9 * C, C)
    values = read(layout, seed, 30 if fault == "noise" else 3e-3, band)
    values = values.conj() if fault == "conjugate" else values
    if fault == "bad readings":
        values[1, rng.choice(len(layout), 2), 1] += np.abs(values).max()
    rows = np.append(np.arange(2 * len(layout)), rng.choice(2 * len(layout), n_copies))
    scan = listed(layout, values, rng.permutation(rows), band)

    fit, expected = noted(ff.reconstruct, scan, sources, drop_bad=drop_bad)
    far = fit.far_field(GRID.theta_deg, GRID.phi_deg)

    def assert_same(other, error_db, noise_db, messages):
        assert np.all(ff.enl_db(far, other) < fit.error_db - 40)
        np.testing.assert_allclose([error_db, noise_db], [fit.error_db, fit.noise_db], atol=0.02)
        assert messages == expected

    prepared = pickle.loads(pickle.dumps(ff.PreparedReconstruction(scan, sources, GRID)))
    result, messages = noted(prepared.apply, scan, drop_bad=drop_bad)
    assert_same(*result, messages)
    assert np.array_equal(result.field.supported, far.supported)
    assert list(map(list, result.bad_readings)) == list(map(list, fit.bad_readings))

    expected = expected + noted(far.peak)[1]
    for company in [], [scan]:
        found, pattern = batch_rows([scan, *company], sources, drop_bad)
        levels = np.transpose([(row.error_db, row.noise_db) for row in found])
        assert_same(pattern, *levels, list(filter(None, found[0].warnings.split(" | "))))
        assert found[0].status == ("warning" if expected else "ok")

    if not drop_bad:
        live, order = ff.LiveScan(sources, band, layout), rng.permutation(len(layout))
        noted(live.tell, order, values[:, order])
        (fit, expected), (other, messages) = (
            noted(ff.reconstruct, live.samples(), sources),
            noted(live.fit),
        )
        pattern = other.far_field(GRID.theta_deg, GRID.phi_deg)
        assert_same(pattern, other.error_db, other.noise_db, messages)
        assert np.array_equal(pattern.supported, far.supported)


LAYOUT, PLANE = ff.Positions.planar(7.5, 7.5 / 16, 2), ff.Plane(2)


def test_a_scan_listed_twice_is_prepared_as_one():
    values = read(LAYOUT, 0)
    scans = [listed(LAYOUT, values, np.tile(np.arange(values.size), times)) for times in (1, 2)]
    once, twice = (ff.PreparedReconstruction(scan, PLANE, GRID).apply(scan) for scan in scans)
    np.testing.assert_allclose(twice[1:], once[1:])
    assert once.noise_db[0] == pytest.approx(20 * np.log10(3e-3 * 2**0.5), abs=1)


def test_readings_that_are_averaged_keep_the_noise_of_one():
    values = read(LAYOUT, 0, noise=0).reshape(1, -1).repeat(4, axis=1)[0]
    values += 0.01 * np.abs(values).max() * random_complex(np.random.default_rng(0), len(values))
    points, vectors = LAYOUT.points_m.repeat(8, axis=0), LAYOUT.polarization.repeat(4, axis=1)
    values[1001] += np.abs(values).max()
    scan = ff.NearField(C, points, vectors.reshape(-1, 3), values)
    fit = ff.reconstruct(scan, PLANE, drop_bad=True)
    assert fit.noise_db[0] == pytest.approx(20 * np.log10(0.01 * 2**0.5), abs=0.7)
    assert fit.bad_readings[0].tolist() == [1001]


def test_one_dropped_reading_of_578_is_flagged_when_prepared():
    values = read(LAYOUT, 0)
    values[0, 144, 1] = 0
    scan = listed(LAYOUT, values)
    with pytest.warns(ff.FewfieldWarning, match="row 289") as caught:
        result = ff.PreparedReconstruction(scan, PLANE, GRID).apply(scan)
    warning = pickle.loads(pickle.dumps(caught[0].message))
    assert (warning.kind, warning.arguments["rows"].tolist()) == ("bad_readings", [289])
    assert pickle.loads(pickle.dumps(result)).bad_readings[0].tolist() == [289]


def test_a_dropout_has_its_warning_in_a_batch_of_good_scans():
    values = read(LAYOUT, 0)
    good = listed(LAYOUT, values)
    values[0, 144, 1] = 0
    assert batch_rows([listed(LAYOUT, values), good], PLANE, False)[0][0].status == "warning"
    assert batch_rows([good, listed(LAYOUT, values)], PLANE, False)[0][0].status == "ok"


@pytest.mark.parametrize("copies", [1, 2])
def test_an_aborted_scan_has_a_warning_in_a_batch(copies):
    aborted = listed(LAYOUT, read(LAYOUT, 0), slice(2 * 8 * 17))
    (row,), _ = batch_rows([aborted] * copies, PLANE, False)
    assert "the peak depends on directions outside the valid region" in row.warnings
