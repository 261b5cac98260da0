"""The error estimates on lines, holes and clusters: a slice of the gauntlet."""

from functools import partial

import numpy as np
import pytest

import fewfield as ff
import gauntlet
import hertzian
import scans
from hertzian import C

PLACES = np.pad((gauntlet.grid(5, 5) - 0.5) * 2, ((0, 0), (0, 1)))
PLANE = ff.Plane(2.4)


def read(layout):
    points, axes = gauntlet.on_plane(layout, 8, 2)
    field = hertzian.near_field(C, PLACES, np.tile([1, 0, 0], (25, 1)), "magnetic", points)
    return scans.Scan(C, points, axes, field[:, :2]).samples(noise_db=-60)


@pytest.mark.parametrize("seed", range(1, 19, 2))
def test_an_estimate_is_near_the_truth_or_comes_with_a_warning(seed):
    found = gauntlet.case(seed)
    assert found.warned or found.error_db > found.true_db - 4
    assert found.warned or found.far_error_db > found.far_true_db - 4
    assert not found.warned or found.true_db > found.noise_db + 4


@pytest.mark.parametrize("method", ["weighted", "iterative", "prepared"])
def test_a_missing_strip_is_named_and_placed(method):
    layout = gauntlet.grid(21, 21)
    samples = read(layout[np.abs(layout[:, 0] - 0.55) > 0.17])
    if method == "prepared":
        run = ff.PreparedReconstruction(samples, PLANE, ff.Directions.igloo(20)).apply
    else:
        run = partial(ff.reconstruct, sources=PLANE, method=method)
    with pytest.warns(ff.FewfieldWarning, match="do not determine") as caught:
        run(samples)
    (warning,) = caught
    assert warning.message.kind == "samples_missing"
    assert abs(warning.message.arguments["point_m"][0] - 0.4) < 1


def test_the_far_error_survives_saving_and_needs_a_scan(tmp_path):
    fit = ff.reconstruct(read(gauntlet.grid(17, 17)), PLANE)
    assert -75 < fit.far_error_db[0] < -55
    ff.save(fit, tmp_path / "fit.h5")
    np.testing.assert_allclose(ff.load(tmp_path / "fit.h5").far_error_db, fit.far_error_db)
    with pytest.raises(ff.FewfieldError, match="only reconstruct"):
        print(ff.Fit(fit.sources, C, fit.coefficients, 0, 0).far_error_db)


@pytest.mark.parametrize("side_m", [2.4, 5])
def test_a_scan_without_phase_is_named_whatever_the_surface(side_m):
    scan = read(gauntlet.grid(17, 17))
    magnitudes = ff.NearField(C, scan.points_m, scan.polarization, np.abs(scan.values))
    with pytest.warns(ff.FewfieldWarning, match="same phase") as caught:
        ff.reconstruct(magnitudes, ff.Plane(side_m))
    assert [each.message.kind for each in caught] == ["no_phase"]
