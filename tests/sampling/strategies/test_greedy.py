import numpy as np
import pytest

import antennas
import fewfield as ff
from antennas import C, pattern_error, s_error, scattered, solve


def worst(predicted, truth):
    return max(pattern_error(predicted, truth), s_error(predicted, truth))


@pytest.mark.study
def test_the_log_periodic(fullwave_data):
    freq, solver = antennas.tabulated(fullwave_data)
    run = ff.sample_frequency(solver, (300e6, 900e6), tol=1e-2, candidates=freq)
    assert run.converged
    assert run.n_solves <= 55
    assert set(run.parameters["freq_hz"]) <= set(freq)
    assert worst([run.model(freq)], [solver(freq)]) <= 1e-2


@pytest.mark.study
def test_a_wide_band_in_nec():
    freq = np.linspace(0.6 * C, 2 * C, 101)
    run = ff.sample_frequency(lambda hz: antennas.yagi(freq_hz=hz), freq[[0, -1]], tol=1e-3)
    assert run.converged
    assert run.error <= 1e-3
    assert worst([run.model(freq)], [antennas.yagi(freq_hz=freq)]) <= 2e-3


def test_a_narrow_resonance_is_found_by_its_skirts():
    def s(hz):
        return 0.5 * np.exp(-3j * hz / 1e9) - 0.4 / (1 + 2000j * (hz / 1.337e9 - 1))

    run = ff.sample_frequency(lambda hz: ff.Response(s=s(hz)), (1e9, 2e9), tol=1e-3)
    freq = np.linspace(1e9, 2e9, 20001)
    assert run.converged
    assert np.abs(run.model(freq).s.ravel() - s(freq)).max() <= 2e-3


@pytest.mark.study
def test_a_length_and_the_frequency():
    bounds = {"length": (0.4, 0.6), "freq_hz": (0.9 * C, 1.1 * C)}
    run, others = ff.sample_space(antennas.dipole, bounds), scattered(bounds, 40)
    assert run.converged
    assert run.model.bounds == bounds
    assert worst(solve(run.model, others), solve(antennas.dipole, others)) <= 2e-2


def test_noise_above_the_tolerance_never_converges():
    rng = np.random.default_rng(0)
    with pytest.warns(ff.FewfieldWarning):
        run = ff.sample_frequency(
            lambda hz: ff.Response(s=0.3 + 0.01 * rng.normal()), (1e9, 2e9), 1e-3, max_solves=16
        )
    assert not run.converged
    assert run.error > 1e-3


def test_a_large_batch_after_a_model_is_spread_out():
    from scipy.spatial.distance import pdist

    sampler = ff.SpaceSampler({"a": (0, 1), "b": (0, 1)})
    first = sampler.ask(9)
    for point in first:
        sampler.tell(point, ff.Response(s=1 / (1 + 5j * (point["a"] - point["b"] ** 2))))
    points = [list(point.values()) for point in first + sampler.ask(48)]
    assert len(points) == 57
    assert pdist(points).min() > 0.01
