"""Cell volumes against exact polytopes, and vertices against their definition."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull, HalfspaceIntersection
from scipy.spatial.distance import cdist

from fewfield import FewfieldError, _core
from fewfield.sampling.strategies.vertices import walk_to_vertices
from fewfield.sampling.strategies.voronoi import candidate_volumes, voronoi_volumes

SIZES = (0, 1, 7, 33)


def unit(inputs):
    return np.tile([0.0, 1.0], (inputs, 1))


def exact_cells(points, bounds):
    """The corners of each clipped cell, by Qhull."""
    eye = np.eye(len(bounds))
    faces = np.vstack([np.c_[eye, -bounds[:, 1]], np.c_[-eye, bounds[:, 0]]])
    for row, point in enumerate(points):
        others = np.delete(points, row, axis=0)
        walls = np.c_[others - point, (point @ point - (others**2).sum(axis=1)) / 2]
        yield HalfspaceIntersection(np.vstack([faces, walls]), point).intersections


def exact_volumes(points, bounds):
    volumes = [ConvexHull(corners).volume for corners in exact_cells(points, bounds)]
    return np.array(volumes) / np.ptp(bounds, axis=1).prod()


@pytest.mark.parametrize("n", [None, 300_001])
@pytest.mark.parametrize("inputs", [2, 3])
def test_volumes_agree_with_exact_clipped_cells(variant, inputs, n):
    bounds = np.array([[-1.0, 2.0], [10.0, 11.0], [0.0, 1.7]])[:inputs]
    points = np.random.default_rng(inputs).uniform(*bounds.T, (40, inputs))
    exact, found = exact_volumes(points, bounds), voronoi_volumes(points, bounds, n)
    errors = (found - exact) / np.sqrt(exact * (1 - exact) / (n or 4000))
    assert np.abs(errors).max() < 4
    assert np.sqrt(np.mean(errors**2)) < 1.2
    assert found.sum() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("inputs", [1, 2, 4, 5, 6, 7, 8, 9, 64])
def test_points_on_a_line_have_slabs(variant, inputs):
    points = np.full((3, inputs), 0.3)
    points[:, -1] = 0.1, 0.5, 0.6
    found = voronoi_volumes(points, unit(inputs), 20_000)
    np.testing.assert_allclose(found, [0.3, 0.25, 0.45], atol=0.014)


def test_six_dimensions_agree_with_plain_monte_carlo():
    rng, n = np.random.default_rng(0), 100_000
    points = rng.random((60, 6))
    plain = np.bincount(cdist(rng.random((n, 6)), points).argmin(axis=1)) / n
    errors = (voronoi_volumes(points, unit(6), n) - plain) / np.sqrt(2 * plain / n)
    assert np.abs(errors).max() < 4


@pytest.mark.parametrize("n_sites", SIZES)
@pytest.mark.parametrize("n_samples", [*SIZES, 257, 9001])
def test_candidates_count_as_if_each_were_added_alone(variant, n_sites, n_samples):
    def count(points, sites):
        return _core.count_cells(np.array([1, 0.5, 1]), points, sites, n_samples, 5, 1)

    points = np.random.default_rng(1).random((n_sites + 33, 3)) * [1, 0.5, 1]
    sites = points[:n_sites]
    own = count(sites, n_sites)
    alone = [count(np.vstack([sites, one]), n_sites + 1)[-1] for one in points[n_sites:]]
    assert own.sum() == (n_samples if n_sites else 0)
    for more in SIZES:
        assert count(points[: n_sites + more], n_sites).tolist() == [*own, *alone[:more]]


def test_a_candidate_takes_its_exact_cell_and_a_repeat_nothing():
    points = np.random.default_rng(2).random((12, 2))
    found = candidate_volumes(points[:-1], points[[-1, 0]], seed=0)
    assert found[0] == pytest.approx(exact_volumes(points, unit(2))[-1], abs=0.005)
    assert found[1] == 0


def test_only_the_seed_changes_the_result(variant, monkeypatch):
    points = np.random.default_rng(3).random((200, 6))
    found = [voronoi_volumes(points, unit(6), threads=threads) for threads in (1, 2, 5)]
    monkeypatch.setenv("FEWFIELD_SIMD", "baseline")
    expected = voronoi_volumes(points, unit(6))
    np.testing.assert_array_equal(found, 3 * [expected])
    assert (voronoi_volumes(points, unit(6), seed=1) != expected).any()


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(1, 7), st.integers(-200, 200), st.floats(-1e3, 1e3))
def test_units_origin_and_order_do_not_matter(inputs, exponent, shift):
    points, scale = np.random.default_rng(inputs).random((9, inputs)), 2.0**exponent
    moved = voronoi_volumes((points[::-1] + shift) * scale, (unit(inputs) + shift) * scale, 200)
    np.testing.assert_array_equal(moved[::-1], voronoi_volumes(points, unit(inputs), 200))


def test_equal_points_share_a_cell_and_close_ones_split_it():
    np.testing.assert_allclose(
        voronoi_volumes([0.2, 1, 0.2], (0, 1), 10_000), [0.3, 0.4, 0.3], 0.01
    )
    np.testing.assert_allclose(voronoi_volumes([0.3, 0.3 + 1e-9], (0, 1), 10_000), [0.3, 0.7], 0.01)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"points": np.empty((0, 2))}, "not be empty"),
        ({"points": [[0.5, 0.5, 0.5]]}, r"shape \(P, 2\)"),
        ({"points": [[0.5, np.nan]]}, "finite"),
        ({"points": [[0.5, 1.5]]}, "outside the bounds"),
        ({"bounds": [[0, 1], [1, 1]]}, "low below high"),
        ({"bounds": [0, 1, 2]}, r"shape \(D, 2\)"),
        ({"bounds": unit(65)}, "at most 64"),
        ({"n": 0}, "at least 1"),
        ({"n": 10**11}, "at most"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_input_is_refused(arguments, message):
    with pytest.raises(FewfieldError, match=message):
        voronoi_volumes(**{"points": [[0.5, 0.5]], "bounds": unit(2)} | arguments)


@pytest.mark.parametrize(
    ("sides", "points", "n_sites"),
    [([1.0], [[np.nan]], 1), ([0.0], [[0.0]], 1), ([1.0], [[0.0]], 2), ([], [[]], 1)],
)
def test_the_kernel_checks_for_itself(sides, points, n_sites):
    with pytest.raises(ValueError, match=r"must|more sites"):
        _core.count_cells(np.array(sides), np.array(points), n_sites, 10, 0, 1)


@pytest.mark.parametrize("inputs", [2, 3, 4])
def test_walks_end_on_exact_vertices_and_find_the_largest_gaps(inputs):
    rng = np.random.default_rng(inputs)
    points = rng.random((15, inputs))
    exact = np.vstack(list(exact_cells(points, unit(inputs))))
    apart = cdist(walk_to_vertices(points, 2000, rng), exact)
    assert apart.min(axis=1).max() < 1e-8
    assert apart.min(axis=0)[np.argsort(cdist(exact, points).min(axis=1))[-5:]].max() < 1e-8


@pytest.mark.parametrize("inputs", [1, 2, 3, 6])
def test_walks_cope_with_a_grid_whose_vertices_are_degenerate(inputs):
    points = np.array(list(np.ndindex(*[2] * inputs)), float)
    ends = walk_to_vertices(points, 300, np.random.default_rng(0))
    np.testing.assert_allclose(ends, np.full((1, inputs), 0.5), atol=1e-9)
