import logging
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fewfield as ff
from circuits import FREQ_HZ, band_pass, ladder, network
from fewfield.surrogates.networks.macromodel import Macromodel
from fewfield.surrogates.networks.vector_fitting import vector_fit
from fewfield.surrogates.response import Response

BETWEEN_HZ = np.linspace(1.01e9, 2.99e9, 57)


def test_a_ladder_gives_its_four_poles_and_holds_between_the_samples():
    model = Macromodel.fit(ladder(), tol=1e-8)
    assert (model.order, model.delay_s, model.stable, model.passive) == (4, 0, True, True)
    assert model.violations_hz.shape == (0, 2)
    assert np.abs(model(BETWEEN_HZ).s - ladder(freq_hz=BETWEEN_HZ).s).max() < 1e-9
    assert "2-port, 1 to 3 GHz, order 4" in repr(model)


def test_the_attributes_are_the_documented_sum():
    data = ladder(delay_s=4e-9)
    model = Macromodel.fit(data, tol=1e-6)
    assert (model.order, model.delay_s) == (4, pytest.approx(4e-9, rel=1e-5))
    s = 2j * np.pi * FREQ_HZ[:, None, None]
    total = model.constant + sum(
        r / (s - p) for r, p in zip(model.residues, model.poles, strict=True)
    )
    assert np.abs(total * np.exp(-s * model.delay_s) - data.s).max() < 1e-6


def test_a_long_delay_is_the_delay_and_one_pole():
    freq = np.linspace(0, 10e9, 1001)
    s = np.exp(-2j * np.pi * freq * 20e-9) / (1 + 1j * freq / 5e9)
    model = Macromodel.fit(network(freq, s))
    assert model.delay_s == pytest.approx(20e-9, rel=1e-4)
    assert model.poles == pytest.approx([-2 * np.pi * 5e9], rel=1e-3)
    assert np.abs(model(freq).s.ravel() - s).max() == pytest.approx(model.error, abs=1e-9)
    assert model.error < 1e-3


def test_a_band_pass_that_peaks_above_one_is_not_passive():
    model = Macromodel.fit(band_pass(np.linspace(1e9, 3e9, 100), 1.02))
    half = np.sqrt(1.02**2 - 1) / 100
    edges = 2e9 * (np.hypot(1, half) + np.array([[-half, half]]))
    assert model.violations_hz == pytest.approx(edges, rel=1e-8)
    assert model.violations_hz == pytest.approx(np.array([[1.99599e9, 2.00402e9]]), abs=1e4)
    assert (model.stable, model.passive, model.peak_gain) == (True, False, pytest.approx(1.02))


@settings(max_examples=6)
@given(st.floats(1.001, 2), st.floats(20, 1e4), st.floats(1.2, 2.8), st.floats(-6, 12))
def test_a_violation_is_found_however_narrow_and_in_any_unit(peak, q, center, decades):
    unit = 10**decades
    model = Macromodel.fit(band_pass(np.linspace(1, 3, 30) * unit, peak, q, center * unit), order=2)
    ((low, high),) = model.violations_hz / unit
    assert high - low == pytest.approx(center * np.sqrt(peak**2 - 1) / q, rel=1e-4)


def test_passivity_is_of_the_matrix_and_not_of_its_entries():
    s = band_pass(FREQ_HZ, 0.6, q=5).s * np.ones((2, 2))
    model = Macromodel.fit(network(FREQ_HZ, s))
    assert model.peak_gain == pytest.approx(1.2)
    assert len(model.violations_hz) == 1


@pytest.mark.parametrize(("level", "bands"), [(0, []), (1, []), (1.5, [[1e9, 3e9]])])
def test_a_constant(level, bands):
    model = Macromodel.fit(network(FREQ_HZ, np.full(41, level)))
    assert model.error < 1e-9
    assert model.violations_hz == pytest.approx(np.reshape(bands, (-1, 2)))


def test_ports_keep_their_places_and_impedances():
    s = ladder().s * [[1, 0.1], [0.9, 1]]
    response = Response(s=s[::-1], s_freq_hz=FREQ_HZ[::-1], z0_ohm=[50, 75])
    result = Macromodel.fit(response)(FREQ_HZ)
    assert np.abs(result.s - s).max() < 1e-9
    assert result.z0[0].tolist() == [50, 75]


def test_a_miss_is_reported_and_scikit_rf_is_silent(caplog, capfd, recwarn):
    freq = FREQ_HZ[::2]
    noisy = band_pass(freq, 0.9, q=5).s + 0.01 * np.random.default_rng(0).normal(size=(21, 1, 1))
    with caplog.at_level(logging.DEBUG):
        model = Macromodel.fit(network(freq, noisy))
    (warning,) = recwarn
    assert warning.category is ff.FewfieldWarning
    assert f"worst error is {model.error:.3g}" in str(warning.message)
    assert not caplog.records
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("n_freq", "order"), [(3, 2), (4, 3), (7, 2), (7, 6), (60, 12)])
def test_few_uneven_frequencies(n_freq, order):
    freq = np.random.default_rng(n_freq).uniform(1e9, 3e9, n_freq)
    truth = 0.9 / (1 + 5j * (np.append(freq, 2e9) / 2e9 - 2e9 / np.append(freq, 2e9)))
    fit = vector_fit(1j * freq / 3e9, truth[:-1, None], order)
    assert len(fit.poles) == order
    assert fit(np.array([2j / 3]))[0, 0] == pytest.approx(0.9, abs=1e-6)


def test_a_fault_in_the_fitter_is_not_taken_for_a_singular_step(monkeypatch):
    def refuse(*_, **__):
        raise ValueError("an unknown argument")

    monkeypatch.setattr("skrf.vectorFitting.VectorFitting.vector_fit", refuse)
    s = 1j * np.linspace(0.3, 1, 9)
    assert vector_fit(s, np.zeros((9, 1), complex), 2).error(s, 0) == 0
    with pytest.raises(ValueError, match="an unknown argument"):
        vector_fit(s, 1 / (1 + s[:, None]), 2)


def test_saving_and_pickling(tmp_path):
    model = Macromodel.fit(ladder(), order=4)
    ff.save(model, tmp_path / "model.h5")
    for copy in (ff.load(tmp_path / "model.h5"), pickle.loads(pickle.dumps(model))):
        assert np.array_equal(copy(BETWEEN_HZ).s, model(BETWEEN_HZ).s)
        assert repr(copy) == repr(model)


def test_frequencies_outside_the_band_warn():
    with pytest.warns(ff.FewfieldWarning, match="outside the fitted band of 1 to 3 GHz"):
        Macromodel.fit(ladder(), order=4)(4e9)


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        ("filter.s2p", {}, "reads a Touchstone file"),
        (Response(s=[0.1, 0.2, 0.3]), {}, "s_freq_hz"),
        (ladder()[:2], {}, "at least 3 frequencies"),
        (ladder(), {"order": 41}, "order must be from 1 to 40"),
        (ladder(), {"tol": 0}, "tol must be above zero"),
    ],
)
def test_bad_input(given, options, message):
    with pytest.raises(ff.FewfieldError, match=message):
        Macromodel.fit(given, **options)
