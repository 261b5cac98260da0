"""What a reconstruction says of its pattern is still said by `info` and `plot`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import fewfield as ff
import horn

pytestmark = pytest.mark.usefixtures("blank_pictures")

PLANE = "--plane 3.5,2.7"


def figures(run, name):
    return json.loads(run(f"info {name} --json")[1])["frequencies"][0]


def test_the_scanners_zero_may_be_anywhere(run):
    scan, offset = horn.scan(horn.raster()), (8, 12.3, 0)
    ff.write(
        ff.NearField(scan.freq_hz, scan.points_m + offset, scan.polarization, scan.values), "a.csv"
    )
    code, out, err = run(f"reconstruct a.csv {PLANE} --center 8,12.3,0")
    assert (code, err) == (0, "")
    true = horn.pattern(ff.Directions.equiangular(2)).beamwidth_deg()[0]
    np.testing.assert_allclose(figures(run, "a_pattern.csv")["beamwidth_deg"], true, rtol=0.005)
    assert float(re.search(r"E-plane beamwidth +(\S+)", out)[1]) == pytest.approx(
        true[1], rel=0.005
    )
    assert out.index("far-field error") < out.index("noise level") < out.index("peak level")


def test_a_warning_and_one_polarisation_are_repeated(run):
    ff.write(horn.scan(horn.raster(27, z=3.3), axes=(1,)), "a.csv")
    _, out, err = run("reconstruct a.csv --plane 2.2,1.6 --save a.h5 --report a.html")
    assert "too small" in err
    assert re.search("cross-polar level +not measured", out)
    assert re.search("axial ratio.*not measured", Path("a.html").read_text())
    for line in "info a_pattern.csv", "plot a_pattern.csv", "info a.h5", "plot a.h5":
        code, out, _ = run(line)
        assert code == 0
        assert "sources were too small" in out
        assert "only one polarisation, v," in out
    found = figures(run, "a_pattern.csv")
    assert (found["axial_ratio_db"], found["cross_polar_level_db"]) == (None, None)
    far = ff.read("a_pattern.csv")
    assert ff.plots.cut(far).get_ylabel().startswith("v:")
    for changed in far, 2 * far.at(0, 0), far + far, far.rotated(np.diag([-1, -1, 1])):
        with pytest.warns(ff.FewfieldWarning, match="not measured"):
            changed.axial_ratio_db()
        assert "too small" in changed.caveats[0]


def test_a_table_keeps_the_valid_region_and_the_deviation_as_numbers(run):
    scan = horn.scan(horn.raster(15), axes=(1,))
    far = ff.reconstruct(scan, horn.PLANE).far_field(
        np.arange(0, 90, 9)[:, None], [0, 40], deviation=True
    )
    ff.write(far, "far.csv")
    back = ff.read("far.csv")
    np.testing.assert_array_equal(back.supported, far.supported)
    assert 0 < far.supported.mean() < 1
    for name in None, "v", "h", "rhcp":
        np.testing.assert_allclose(back.deviation(name), far.deviation(name), rtol=0.01)
    assert back.caveats == far.caveats
    assert np.loadtxt("far.csv", delimiter=",", skiprows=1).shape[0] == 20
    assert Path("far.csv").read_text().startswith("freq_hz,theta_deg,phi_deg,e_theta_re_v,")


def test_errors_of_the_range_from_a_file_and_flags(run):
    ff.write(horn.scan(horn.raster(15)), "a.csv")
    Path("range.toml").write_text("position_m = 0.01\ndrift_deg = 50\n")
    _, out, _ = run(
        f"reconstruct a.csv {PLANE} --range-errors range.toml --drift 0 --reflection -30"
    )
    counts, missing = (
        re.search(f"  {label} +(.*)", out)[1] for label in ("counts", "does not count")
    )
    assert re.fullmatch(r"(.*(position error|reflections|noise and gaps) \d+ %){3}", counts)
    assert missing.startswith("drift, distance error")
    found = figures(run, "a_pattern.csv")
    printed = float(re.search(r"peak level .* \+- (\S+)", out)[1])
    assert 2 * found["uncertainty_peak_level_db"] == pytest.approx(printed, abs=0.01)
    assert found["far_error_db"] == float(re.search(r"far-field error +(\S+)", out)[1])
    code, _, err = run(f"reconstruct a.csv {PLANE} --reflection 30")
    assert code == 2
    assert "--reflection" in err
