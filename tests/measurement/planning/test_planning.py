import csv

import numpy as np
import pytest

import fewfield as ff
import hertzian
import scans
from fewfield.measurement.planning import route
from hertzian import C, random_complex

BOX = ff.Box((1.45, 1.3, 0.05))
SMALL = ff.Box(0.6, cell_m=0.2)
LAYOUTS = [
    ff.Directions.equiangular(15),
    ff.Positions.planar(4, 0.25, 1),
    ff.Positions(ff.Positions.planar(4, 0.25, 1).points_m, [0, 1, 0]),
    ff.Positions.cylindrical(2, 4, 0.5),
    ff.Positions.spherical(2, ff.Directions.equiangular(15)),
]


def check_estimate(scan, fit, used, too_high_db=8):
    assert -4 <= fit.error_db[0] - scan.scan_enl_db(fit, used) <= too_high_db


@pytest.mark.parametrize(("n", "noise_db", "limit_db"), [(200, None, -75), (400, -60, -65)])
@pytest.mark.study
def test_array_from_planned_points(array, n, noise_db, limit_db):
    plan = ff.plan(BOX, array.freq_hz, array.points_m, n)
    assert len(set(plan.indices)) == n
    fit = ff.reconstruct(array.samples(plan.indices, noise_db), BOX)
    assert array.far_enl_db(fit) <= limit_db
    check_estimate(array, fit, plan.indices)
    assert plan.raster_travel == pytest.approx(3024 * 0.14)
    assert plan.travel < plan.raster_travel / 3


@pytest.mark.parametrize("side", [12, 14, 20])
def test_estimate_on_even_points_of_the_array(array, side):
    used = scans.even_on_raster(55, side)
    check_estimate(array, ff.reconstruct(array.samples(used), BOX), used)


@pytest.mark.parametrize("seed", [0, 1])
def test_estimate_sees_the_holes_between_random_points(array, seed):
    used = np.random.default_rng(seed).choice(3025, 400, replace=False)
    check_estimate(array, ff.reconstruct(array.samples(used), BOX), used)


@pytest.mark.parametrize("n", [40, 100])
def test_estimate_on_the_yagi(yagi, n):
    planned = ff.plan(yagi.box(0.1), yagi.freq_hz, yagi.points_m, n).indices
    for used in (planned, scans.even_on_sphere(yagi.points_m, n)):
        check_estimate(yagi, ff.reconstruct(yagi.samples(used), yagi.box(0.1)), used, 13)


@pytest.mark.study
def test_count_follows_the_target_and_the_noise(yagi):
    counts = []
    for error_db, noise_db in ((-30, -80), (-50, -80), (-50, -45)):
        box = yagi.box(0.1)
        plan = ff.plan(box, yagi.freq_hz, yagi.points_m, error_db=error_db, noise_db=noise_db)
        fit = ff.reconstruct(yagi.samples(plan.indices, noise_db), box)
        assert yagi.scan_enl_db(fit, plan.indices) <= error_db
        counts.append(len(plan))
    assert counts[0] < counts[1] < counts[2] < 300


def test_one_plan_serves_a_band():
    rng, freq, layout = (
        np.random.default_rng(0),
        C * np.linspace(0.5, 1.5, 5),
        ff.Directions.igloo(8),
    )
    antenna = rng.uniform(-0.25, 0.25, (30, 3)), random_complex(rng, 30, 3), "electric"
    fields = np.array(
        [hertzian.far_field(f, *antenna, layout.theta_deg, layout.phi_deg) for f in freq]
    )
    plan = ff.plan(ff.Box(0.6), freq, layout, error_db=-50)
    fit = ff.reconstruct(plan.samples(fields[..., plan.indices].swapaxes(1, 2)), ff.Box(0.6))
    truth = ff.FarField(freq, layout.theta_deg, layout.phi_deg, fields[:, 0], fields[:, 1])
    assert len(plan) < len(layout) / 5
    assert np.all(ff.enl_db(truth, fit.far_field(layout.theta_deg, layout.phi_deg)) < -50)


@pytest.mark.parametrize("layout", LAYOUTS, ids=repr)
def test_table_with_readings_added_is_a_scan(layout, tmp_path):
    plan, path = ff.plan(SMALL, [C, 2e8], layout, 20), tmp_path / "plan.csv"
    plan.write(path)
    with pytest.raises(ff.FewfieldError, match=r"line 2.*empty"):
        ff.read(path)
    header, *rows = csv.reader(path.read_text().splitlines())
    filled = [[cell or row[0] for cell in row] for row in rows]  # each reads its point's number
    path.write_text("\n".join(",".join(row) for row in [header, *filled]))
    per_point = 2 if isinstance(layout, ff.Directions) else layout.polarization.shape[1]
    numbers = np.broadcast_to(np.arange(1, 21)[:, None] * (1 + 1j), (2, 20, per_point))
    assert np.all(ff.enl_db(plan.samples(numbers), ff.read(path)) == -300)


def test_plan_is_seeded_and_may_take_every_point():
    layout = ff.Directions.igloo(30)
    first, second = (ff.plan(SMALL, C, layout, len(layout)).indices for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert sorted(first) == list(range(len(layout)))
    assert len(ff.plan(SMALL, C, layout, 1)) == 1


def test_layout_too_noisy_for_the_target_gives_a_warning():
    with pytest.warns(ff.FewfieldWarning, match="even all"):
        ff.plan(SMALL, C, ff.Directions.igloo(45), error_db=-50, noise_db=-41)


def test_route_through_a_shuffled_raster_is_near_the_shortest():
    points = np.random.default_rng(0).permutation(np.indices((15, 12)).reshape(2, -1).T * 1.0)
    order = route.short_route(points)
    assert sorted(order) == list(range(180))
    assert route.raster_length(points) == 179
    assert route.length(points[order]) < 1.08 * 179


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "n must be from 1 to 312"),
        ({"n": 313}, "n must be from 1 to 312"),
        ({"n": 2.5}, "whole number"),
        ({"n": 5, "error_db": -40}, "not both"),
        ({"error_db": 40}, "negative"),
        ({"error_db": -90, "noise_db": -40}, "out of reach"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ff.FewfieldError, match=message):
        ff.plan(SMALL, C, LAYOUTS[0], **arguments)
