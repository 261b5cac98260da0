"""Cell volumes against SciPy's k-d tree, and the cost and error of the thesis's sampling."""

import time

import numpy as np
import pytest
from scipy.spatial import cKDTree

import antennas
from fewfield._support.threads import thread_count
from fewfield.sampling.sampler import SpaceSampler
from fewfield.sampling.strategies.voronoi import voronoi_volumes


@pytest.mark.parametrize("threads", sorted({1, thread_count()}))
@pytest.mark.parametrize(
    ("count", "inputs"), [pytest.param(625, 6, marks=pytest.mark.headline), (10_000, 2)]
)
def test_cell_volumes(race, count, inputs, threads):
    """The peer is handed its Monte-Carlo points; the kernel draws its own."""
    rng, n = np.random.default_rng(0), 100 * count
    points, samples = rng.random((count, inputs)), rng.random((n, inputs))
    ours, theirs = race(
        lambda: voronoi_volumes(points, [(0, 1)] * inputs, threads=threads),
        lambda: np.bincount(cKDTree(points).query(samples, workers=threads)[1], None, count) / n,
        "cKDTree",
        rounds=20,
        peer_rounds=5,
    )
    assert np.mean((ours - theirs) ** 2) < 1.2 * 2 / (count * n)


@pytest.mark.parametrize(
    ("name", "inputs", "budget"),
    [("dipole", 2, 400), ("loop", 2, 400), ("yagi", 2, 400), ("pair", 3, 400), ("yagi", 6, 1000)],
)
def test_reflective_space(record, name, inputs, budget):
    antenna = getattr(antennas, name)
    bounds = dict(list(antennas.BOUNDS[antenna].items())[:inputs])
    sampler, seconds = SpaceSampler(bounds, 1e-2, budget, method="thesis"), 0.0
    while True:
        start = time.perf_counter()
        asked = sampler.ask()
        seconds += time.perf_counter() - start
        if not asked:
            break
        sampler.tell(asked[0], antenna(**asked[0]))
    run, points = sampler.result(), antennas.scattered(bounds, 300)
    truth, predicted = antennas.solve(antenna, points), antennas.solve(run.model, points)
    record(
        f"{run.n_solves} solves, converged {run.converged}, estimate {run.error:.2g}; true pattern "
        f"{antennas.pattern_error(predicted, truth):.2g}, "
        f"S {antennas.s_error(predicted, truth):.2g}; {seconds / run.n_solves:.2g} s to choose one"
    )
    assert seconds / run.n_solves < 1
