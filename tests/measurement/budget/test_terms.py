"""Each error of a range is put into a closed-form scan, and must be within its band."""

from contextlib import nullcontext

import numpy as np
import pytest

import fewfield as ff
import horn
from hertzian import C

POINTS = horn.raster()
TIMES = np.linspace(0, 1, len(POINTS))[:, None]


def moves(size, seed):
    return np.random.default_rng(seed).normal(0, size, POINTS.shape)


def wider_probe(points):
    """Three points in a row, which read a wave at 45 degrees in the plane xz 0.5 dB too weak."""
    share = (1 - 10 ** (-0.5 / 20)) / (2 - 2 * np.cos(0.2 * np.pi * 0.5**0.5))
    parts = (horn.scan(points, moves=(x, 0, 0), noise_db=-200).values for x in (-0.1, 0, 0.1))
    change = np.tensordot([share, -2 * share, share], list(parts), 1)
    scan = horn.scan(points)
    return ff.NearField(C, scan.points_m, scan.polarization, scan.values + change)


SPOILT = {
    "position": ({"position_m": 0.02}, lambda: horn.scan(POINTS, moves=moves(0.02, 1))),
    "drift": ({"drift_deg": 20}, lambda: horn.scan(POINTS, np.exp(0.35j * TIMES))),
    "drift wander": (
        {"drift_deg": 12},
        lambda: horn.scan(POINTS, np.exp(0.1j * np.sin(7 * TIMES))),
    ),
    "drift amplitude": ({"drift_db": 1}, lambda: horn.scan(POINTS, 10 ** (TIMES / 20))),
    "distance": ({"distance_m": 0.05}, lambda: horn.scan(POINTS, moves=(0, 0, 0.05))),
    "probe_pattern": ({"probe_pattern_db": 0.5}, lambda: wider_probe(POINTS)),
    "imbalance": ({"imbalance_db": 0.3}, lambda: horn.scan(POINTS, (1, 10 ** (0.3 / 20)))),
}


@pytest.mark.parametrize("name", SPOILT)
def test_a_stated_error_is_within_a_band_that_is_not_too_wide(name):
    stated, scan = SPOILT[name]
    fit = ff.reconstruct(scan(), horn.PLANE, range_errors=ff.RangeErrors(**stated))
    held, width = horn.coverage(fit)
    assert held >= 0.9
    assert width < 5
    (budget,) = fit.budget()
    assert max(budget.shares, key=budget.shares.get) == name.split()[0]
    assert sum(budget.shares.values()) == pytest.approx(1)
    assert set(budget.not_counted).isdisjoint(budget.shares)
    assert "reflection" in budget.not_counted


def test_the_iterative_fit_counts_them_too():
    stated, scan = SPOILT["drift"]
    fit = ff.reconstruct(
        scan(), horn.PLANE, range_errors=ff.RangeErrors(**stated), method="iterative"
    )
    held, width = horn.coverage(fit)
    assert held >= 0.9
    assert width < 5
    assert fit.budget()[0].shares["drift"] > 0.5


@pytest.mark.filterwarnings("ignore:.*bad readings")  # a position that is far off is one
@pytest.mark.parametrize("seed", range(3))
def test_position_errors_that_are_not_stated_show_in_the_residual(seed):
    held, width = horn.coverage(
        ff.reconstruct(horn.scan(POINTS, moves=moves(0.02, seed)), horn.PLANE)
    )
    assert held >= 0.9
    assert width < 5


def with_returns(factor):
    rows = np.concatenate([np.r_[220, start : start + 21] for start in range(0, 441, 21)])
    return horn.scan(POINTS[rows], factor(np.linspace(0, 1, len(rows))[:, None]), noise_db=-50)


@pytest.mark.parametrize("size_deg", [10, 30])
def test_drift_is_measured_from_returns_named_and_counted(size_deg):
    scan = with_returns(lambda t: np.exp(1j * np.radians(size_deg) * t))
    with pytest.warns(ff.FewfieldWarning, match="repeated points disagree") as caught:
        fit = ff.reconstruct(scan, horn.PLANE)
    assert [each.message.kind for each in caught] == ["drift"]
    assert fit.budget()[0].measured["drift_deg"] == pytest.approx(size_deg, rel=0.12)
    assert horn.coverage(fit)[0] >= 0.9
    ff.reconstruct(scan, horn.PLANE, range_errors=ff.RangeErrors(drift_deg=size_deg))
    prepared = ff.PreparedReconstruction(scan, horn.PLANE, ff.Directions.igloo(30))
    with pytest.warns(ff.FewfieldWarning, match="repeated points disagree"):
        prepared.apply(scan)


def test_returns_without_drift_show_none():
    (budget,) = ff.reconstruct(with_returns(lambda t: 1), horn.PLANE).budget()
    assert (budget.measured, list(budget.shares)) == ({}, ["noise"])


@pytest.mark.parametrize("level", [0, 0.03])
def test_two_distances_show_the_reflections(level):
    points = np.vstack([horn.raster(17), horn.raster(17, z=2.75)])
    bounce = level * np.exp(-4j * np.pi * points[:, 2:])
    with (
        pytest.warns(ff.FewfieldWarning, match="echo from theta [0-2],") if level else nullcontext()
    ):
        (budget,) = ff.reconstruct(horn.scan(points, 1 + bounce), horn.PLANE).budget()
    if level:
        assert budget.measured["reflection_db"] == pytest.approx(20 * np.log10(level), abs=4)
    assert ("reflection" in budget.shares) == bool(level)


def test_terms_survive_saving(tmp_path):
    stated = ff.RangeErrors(0.01, 5, -35, imbalance_deg=2)
    fit = ff.reconstruct(horn.scan(horn.raster(13)), horn.PLANE, range_errors=stated)
    ff.save(fit, tmp_path / "fit.h5")
    assert ff.load(tmp_path / "fit.h5").budget()[0].shares == pytest.approx(fit.budget()[0].shares)
    assert list(fit.budget()[0].shares) == ["noise", "position", "drift", "reflection", "imbalance"]


def test_a_far_field_scan_counts_what_applies_to_it():
    scan = horn.pattern(ff.Directions.igloo(9))
    stated = ff.RangeErrors(0.01, probe_pattern_db=1, imbalance_deg=3)
    fit = ff.reconstruct(scan, ff.Box((3.4, 2.6, 0.3)), range_errors=stated)
    assert list(fit.budget()[0].shares) == ["noise", "position", "imbalance"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("position_mm = 1", "named one of position_m"),
        ("drift_deg = '3'", "must be a number"),
        ("reflection_db = 30", "must be negative"),
        ("position_m = -1", "between 0 and 1"),
        ("drift_deg 3", "not TOML"),
    ],
)
def test_a_bad_file_of_errors_is_named(tmp_path, text, message):
    (tmp_path / "range.toml").write_text(text)
    with pytest.raises(ff.FewfieldError, match=rf"range\.toml.*{message}"):
        ff.RangeErrors.read(tmp_path / "range.toml")
