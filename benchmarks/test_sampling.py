"""What adaptive sampling costs in solves, and how true its claim of convergence is."""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import qmc

import antennas
import fewfield as ff
from antennas import BOUNDS, C, pattern_error, s_error, scattered, solve

pytestmark = pytest.mark.filterwarnings("ignore::fewfield.FewfieldWarning")


def worst(predicted, truth):
    return max(pattern_error(predicted, truth), s_error(predicted, truth))


def test_log_periodic_of_15_elements(record):
    if "FEWFIELD_DATA" not in os.environ:
        pytest.skip("needs the fullwave reference data: set FEWFIELD_DATA")
    freq, solver = antennas.tabulated(Path(os.environ["FEWFIELD_DATA"]).parent / "fullwave")
    for method in ("thesis", "auto"):
        run = ff.sample_frequency(solver, freq[[0, -1]], 1e-2, freq, method=method)
        record(f"{method}: {run}; true {worst([run.model(freq)], [solver(freq)]):.2g}")
    for count in (run.n_solves, 101):
        even = {"freq_hz": freq[np.linspace(0, 200, count).round().astype(int)]}
        for method in ("spline", "auto"):
            model = ff.Surrogate.fit(even, solve(solver, even), method=method)
            record(f"{count} even, {method}: true {worst([model(freq)], [solver(freq)]):.2g}")
    assert run.converged


BANDS = {
    "dipole": (antennas.dipole, 0.5, 4),
    "yagi_narrow": (antennas.yagi, 0.95, 1.05),
    "yagi_wide": (antennas.yagi, 0.6, 2),
    "loop": (antennas.loop, 0.3, 2.5),
    "helix": (antennas.helix, 0.5, 1.6),
    "bow_tie": (antennas.bow_tie, 0.5, 4),
    "two_ports": (antennas.pair, 0.8, 1.3),
    "log_periodic": (antennas.log_periodic, 0.8, 2.4),
}


@pytest.mark.parametrize("name", BANDS)
def test_band(name, record):
    antenna, low, high = BANDS[name]
    freq = np.linspace(low * C, high * C, 601)
    truth = antenna(freq_hz=freq)
    for tol in (1e-2, 1e-3):
        run = ff.sample_frequency(lambda hz: antenna(freq_hz=hz), freq[[0, -1]], tol)
        error = worst([run.model(freq)], [truth])
        record(f"tol {tol:g}: {run}; true {error:.2g}")
        assert run.converged
        assert error <= 2 * tol


BOXES = {
    "yagi_2": (antennas.yagi, ("director", "gap")),
    "dipole_2": (antennas.dipole, ("length", "radius")),
    "loop_2": (antennas.loop, ("circumference", "aspect")),
    "yagi_3": (antennas.yagi, ("director", "gap", "freq_hz")),
    "two_ports_3": (antennas.pair, ("length", "spacing", "other")),
}


def hypercube(antenna, bounds, count, seed):
    unit = qmc.LatinHypercube(len(bounds), seed=seed).random(count)
    points = qmc.scale(unit, *np.transpose(list(bounds.values())))
    points = dict(zip(bounds, points.T, strict=True))
    return ff.Surrogate.fit(points, solve(antenna, points))


@pytest.mark.parametrize("name", BOXES)
def test_against_latin_hypercubes(name, record):
    antenna, names = BOXES[name]
    bounds = {name: BOUNDS[antenna][name] for name in names}
    others = scattered(bounds, 300, seed=1)
    truth, run = solve(antenna, others), ff.sample_space(antenna, bounds)
    models = [hypercube(antenna, bounds, round(1.3 * run.n_solves), seed) for seed in range(5)]
    median = np.median([worst(solve(model, others), truth) for model in models])
    thesis = ff.sample_space(antenna, bounds, max_solves=run.n_solves, method="thesis").model
    ours, theirs = (worst(solve(model, others), truth) for model in (run.model, thesis))
    record(f"{run}; true {ours:.2g}; hypercubes {median:.2g}; thesis {theirs:.2g}")
    assert ours <= 2 * run.tol


@pytest.mark.parametrize("inputs", [5, 6])
def test_many_parameters(inputs, record):
    bounds = dict(list(BOUNDS[antennas.yagi].items())[:inputs])
    others = scattered(bounds, 300, seed=1)
    truth, choosing, errors = solve(antennas.yagi, others), 0.0, []
    sampler = ff.SpaceSampler(bounds, tol=1e-6, max_solves=600)
    for count in range(1, 601):
        start = time.process_time()
        (point,) = sampler.ask()
        choosing += time.process_time() - start
        sampler.tell(point, antennas.yagi(**point))
        if count in (75, 150, 300, 600):
            with warnings.catch_warnings(action="ignore"):
                errors.append(worst(solve(sampler.result().model, others), truth))
    listed = ", ".join(f"{error:.2g}" for error in errors)
    record(f"after 75, 150, 300, 600: {listed}; {choosing / 600:.2f} s of CPU to choose a point")
    assert errors[-1] < errors[0]
