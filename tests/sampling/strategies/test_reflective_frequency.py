import numpy as np
import pytest

import fewfield as ff

BAND = (1e9, 2e9)
THETA = np.linspace(5, 175, 18)
FREQ = np.linspace(*BAND, 41)


def antenna(freq_hz, pattern=True, s=True):
    """A short dipole off the origin, behind a series resonance."""
    z, theta = 40 + 60j * (freq_hz / 1.4e9 - 1.4e9 / freq_hz), np.radians(THETA)
    field = np.sin(theta) * np.exp(1e-9j * freq_hz * np.cos(theta)) / (z + 50)
    far = ff.FarField(freq_hz, THETA, 0 * THETA, field, 0 * field)
    return ff.Response(far if pattern else None, (z - 50) / (z + 50) if s else None)


@pytest.fixture(scope="module")
def run():
    return ff.sample_frequency(antenna, BAND, method="thesis")


def test_it_meets_the_tolerance(run):
    assert run.converged
    for freq in FREQ:
        got, truth = run.model(freq), antenna(freq)
        miss = np.linalg.norm(got.far_field.e_theta - truth.far_field.e_theta)
        assert miss < 1e-2 * np.linalg.norm(truth.far_field.e_theta)
        assert abs(got.s - truth.s).max() < 1e-2


def test_it_starts_evenly_and_ends_with_a_validation(run):
    *earlier, last = run.parameters["freq_hz"]
    assert earlier[:3] == [1e9, 2e9, 1.5e9]
    widest = np.diff(np.sort(earlier)).max()
    assert np.abs(np.subtract(earlier, last)).min() == pytest.approx(widest / 2, abs=1e6)
    strengths = np.linalg.svd([antenna(freq).far_field.e_theta[0] for freq in earlier])[1]
    assert strengths[-1] < 1e-4 * strengths[0]


def test_it_resumes(run, tmp_path):
    with pytest.warns(ff.FewfieldWarning, match="not converged"):
        ff.sample_frequency(antenna, BAND, method="thesis", max_solves=4, journal=tmp_path / "run")
    again = ff.sample_frequency(antenna, BAND, method="thesis", journal=tmp_path / "run")
    assert np.array_equal(again.parameters["freq_hz"], run.parameters["freq_hz"])


@pytest.mark.parametrize("part", ["pattern", "s"])
def test_one_part_alone_in_batches_of_candidates(part):
    run = ff.sample_frequency(
        lambda freq: antenna(freq, **{part: False}), BAND, 1e-2, FREQ, method="thesis", batch=3
    )
    assert run.converged
    assert len(set(run.parameters["freq_hz"]) & set(FREQ)) == run.n_solves < 20
