"""How time and memory grow with size and threads, and the time to start."""

import subprocess
import sys
import timeit

import numpy as np
import pytest
from measuring import traced

import fewfield as ff
import scans
from fewfield._support.threads import use_threads
from fewfield.sources.operators.radiation import radiation
from fewfield.sources.probes.placement import Probes
from hertzian import C

pytestmark = pytest.mark.headline
RNG = np.random.default_rng(0)
BOX = ff.Box((1.45, 1.3, 0.05))


def points(count):
    return RNG.uniform((-9, -9, 8), (9, 9, 9), (count, 3))


def near_field_points(size):
    dipoles, where = ff.Dipoles(-points(5000), (1, 0, 0), "electric"), points(4000 * size)
    return lambda: dipoles.near_field(C, np.ones(5000), where)


def assembly_readings(size):
    probes = Probes(False, points(400 * size), np.tile([1.0, 0, 0], (400 * size, 1)))
    return radiation(ff.Plane(8, cell_m=0.25), C, probes).block


def far_field_area(size):
    plane, grid = ff.Plane(40 * (size / 10) ** 0.5, cell_m=0.4), ff.Directions.equiangular(1, 90)
    fit = ff.Fit(plane, C, np.ones(len(plane._elements(C))), 0, 0)
    return lambda: fit.far_field(grid.theta_deg, grid.phi_deg)


def basis_area(size):
    plane, igloo = ff.Plane(12 * (size / 10) ** 0.5, cell_m=0.25), ff.Directions.igloo(2, 80)
    return lambda: ff.ReducedModel(plane, C, igloo)


def fit_readings(size):
    array = scans.array()
    samples = array.samples(ff.plan(BOX, 1e9, array.points_m, 80 * size).indices, noise_db=-60)
    return lambda: ff.reconstruct(samples, BOX)


def plan_positions(size):
    reach = ff.Positions.planar(7.56, 0.14, 0.9)
    return lambda: ff.plan(BOX, 1e9, reach, 30 * size)


def kriging_queries(size):
    x, queries = RNG.random((624, 5)), RNG.random((20_000 * size, 5))
    model = ff.Kriging.fit(x, x.sum(axis=1), length_scales=1)
    return lambda: model.predict(queries)


def voronoi_cells(size):
    cells = RNG.random((625 * size, 6))
    return lambda: ff.voronoi_volumes(cells, [(0, 1)] * 6)


@pytest.mark.filterwarnings("ignore::fewfield.FewfieldWarning")
@pytest.mark.parametrize(
    "job",
    [
        *(near_field_points, assembly_readings, far_field_area, basis_area),
        *(fit_readings, plan_positions, kriging_queries, voronoi_cells),
    ],
)
def test_ten_times(job, record):
    figures = []
    for work in (job(1), job(10)):
        peak = traced(work)[1]
        figures.append((min(timeit.repeat(work, number=1, repeat=2)), peak))
    longer, larger = np.divide(*figures[::-1])
    record(f"{longer:.2g} times the time, {larger:.2g} times the memory")
    # A fit and the Voronoi cells grow at most as the square, and the rest in proportion.
    assert longer < (100 if job in (fit_readings, voronoi_cells) else 20)
    assert larger < 12


def test_two_threads(race):
    work = near_field_points(2)

    def on(threads):
        with use_threads(threads, blas=False):
            return work()

    assert np.array_equal(*race(lambda: on(2), lambda: on(1), "one thread", 8, 8))


@pytest.mark.parametrize(
    "arguments",
    [["-c", "import fewfield"], ["-m", "fewfield", "--help"], ["-c", "from fewfield import plan"]],
    ids=["import", "help", "first_use"],
)
def test_start(arguments, race):
    def python(*words):
        return lambda: subprocess.run([sys.executable, *words], capture_output=True).returncode

    peer = python("-c", "import numpy, scipy.linalg")
    assert race(python(*arguments), peer, "import numpy, scipy.linalg", 3, 3) == (0, 0)
