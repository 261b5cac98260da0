"""The accuracy of each interpolant on NEC-2 antennas, and the cost of a large model."""

import numpy as np
import pytest
from scipy.linalg import svd

import antennas
import fewfield as ff
from antennas import BOUNDS, grid, pattern_error, s_error, scattered, solve


def box(antenna, *names):
    return {name: BOUNDS[antenna][name] for name in names or BOUNDS[antenna]}


YAGI = box(antennas.yagi, "director", "gap")
WIDE = {"director": (0.38, 0.52), "gap": (0.1, 0.35)}
SWEPT = box(antennas.yagi, "director", "gap", "freq_hz")
CASES = {
    "yagi_grid": (antennas.yagi, grid(YAGI, 7), 0),
    "yagi_scattered": (antennas.yagi, scattered(YAGI, 49), 0),
    "yagi_grid_noisy": (antennas.yagi, grid(YAGI, 7), 1e-3),
    "yagi_scattered_noisy": (antennas.yagi, scattered(YAGI, 49), 1e-3),
    "yagi_wide_grid": (antennas.yagi, grid(WIDE, 7), 0),
    "yagi_and_frequency": (antennas.yagi, scattered(SWEPT, 130), 0),
    "helix_grid": (antennas.helix, grid(box(antennas.helix), 6), 0),
    "two_ports_grid": (antennas.pair, grid(box(antennas.pair), 5), 0),
}


@pytest.mark.parametrize("case", CASES)
def test_accuracy(case, record):
    antenna, points, noise = CASES[case]
    runs = antennas.with_noise(solve(antenna, points), noise)
    others = scattered({name: (v.min(), v.max()) for name, v in points.items()}, 300, seed=1)
    truth, errors = solve(antenna, others), {}
    for method in ("spline", "kriging", "auto"):
        model = ff.Surrogate.fit(points, runs, method=method)
        predicted = solve(model, others)
        errors[method] = pattern_error(predicted, truth), s_error(predicted, truth)
    figures = "; ".join(f"{name} {a:.2g}, {b:.2g}" for name, (a, b) in errors.items())
    record(f"{figures}; expected {model.pattern_error:.2g}, {model.s_error:.2g}")
    assert max(errors["auto"]) <= max(errors["kriging"])


@pytest.fixture(scope="module")
def large():
    """Real patterns, with the rounding of a file so that all 49 CBFPs are kept."""
    theta, phi = np.meshgrid(np.arange(181), np.arange(361), indexing="ij")
    points = grid(YAGI, 7)
    fine = ff.Directions.equiangular(10)
    runs = solve(antennas.yagi, points, directions=fine)
    runs = antennas.with_noise([ff.Response(r.far_field.at(theta, phi), r.s) for r in runs], 1e-6)
    matrix = np.array([np.r_[r.far_field.e_theta[0], r.far_field.e_phi[0]] for r in runs]).T
    return points, [ff.Response(run.far_field) for run in runs], matrix


def test_building_49_patterns(large, race):
    points, runs, matrix = large
    model, _ = race(
        lambda: ff.Surrogate.fit(points, runs), lambda: svd(matrix, full_matrices=False), "thin SVD"
    )
    assert model.pattern_error < 0.01


def test_evaluating_49_patterns(large, race):
    points, runs, matrix = large
    model, weights = ff.Surrogate.fit(points, runs), np.ones(49, complex)
    predicted, _ = race(
        lambda: model(director=0.44, gap=0.21), lambda: matrix @ weights, "product", 30, 30
    )
    assert predicted.far_field.e_theta.shape == (1, 181 * 361)
