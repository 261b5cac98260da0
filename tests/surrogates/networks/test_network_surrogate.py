import pickle

import numpy as np
import pytest

import fewfield as ff
from circuits import FREQ_HZ, band_pass, ladder, network
from fewfield.surrogates.networks.barycentric import Barycentric
from fewfield.surrogates.networks.network_surrogate import NetworkSurrogate
from fewfield.surrogates.networks.vector_fitting import Fractions
from fewfield.surrogates.response import Response

CENTERS, SHUNTS = (a.ravel() for a in np.meshgrid(np.linspace(1.6e9, 2.4e9, 4), [2, 3, 4, 5]))
UNSEEN = {"center_hz": np.array([1.7e9, 2.03e9, 2.31e9]), "shunt": np.array([4.6, 2.4, 3.5])}


def fit_ladder(centers=CENTERS, shunts=SHUNTS, **options):
    networks = [ladder(*design) for design in zip(centers, shunts, strict=True)]
    return NetworkSurrogate.fit({"center_hz": centers, "shunt": shunts}, networks, **options)


def worst_error(model):
    designs = zip(model(**UNSEEN), *UNSEEN.values(), strict=True)
    return max(np.abs(got(FREQ_HZ).s - ladder(*design).s).max() for got, *design in designs)


@pytest.fixture(scope="module")
def model():
    return fit_ladder(order=4, method="spline")


def test_a_two_port_on_a_grid(model):
    assert worst_error(model) < 1e-6
    assert model.bounds == {"center_hz": (1.6e9, 2.4e9), "shunt": (2, 5)}
    survey = model.survey(8)
    assert survey.stable.all()
    assert survey.passive.all()


def test_a_two_port_at_scattered_points():
    unit = np.vstack([[[0, 0], [0, 1], [1, 0], [1, 1]], np.random.default_rng(0).random((21, 2))])
    model = fit_ladder(1.6e9 + 0.8e9 * unit[:, 0], 2 + 3 * unit[:, 1], order=4, method="kriging")
    assert worst_error(model) < min(1e-3, 3 * model.error)


def test_the_dipole_of_the_thesis(fullwave_data):
    data = np.load(fullwave_data / "dipole_length.npz")
    length, s11, freq, seen = (
        data["params"][:, 0],
        data["s11"],
        data["s11_freq_hz"],
        data["is_train"],
    )
    model = NetworkSurrogate.fit({"length": length[seen]}, [network(freq, s) for s in s11[seen]])
    results = model(length=length[~seen])
    misses = np.abs([result(freq).s.ravel() for result in results] - s11[~seen])
    assert np.sqrt((misses**2).mean(axis=1)).max() < 1e-4
    assert 1 / 3 < model.error / misses.max() < 3
    assert all(result.stable for result in results)


def test_a_delay_that_changes_with_the_design():
    def line(length):
        delay = np.exp(-2j * np.pi * FREQ_HZ * length * 1e-9)
        return network(FREQ_HZ, 0.9 * delay / (1 + 1j * FREQ_HZ / 5e9))

    lengths = np.linspace(5, 8, 5)
    model = NetworkSurrogate.fit({"self": lengths}, map(line, lengths), order=5, method="spline")
    assert np.abs(model(self=6.1)(FREQ_HZ).s - line(6.1).s).max() < 1e-3


def test_the_survey_finds_the_active_designs_from_runs_at_different_frequencies():
    peaks = np.linspace(0.8, 1.2, 4)
    networks = [band_pass(np.linspace(1e9, 3e9, 20 + n), peak) for n, peak in enumerate(peaks)]
    model = NetworkSurrogate.fit({"peak": peaks}, networks)
    assert model.order == 2
    survey = model.survey(12)
    assert survey.peak_gain == pytest.approx(survey.parameters["peak"], abs=1e-5)
    assert np.array_equal(survey.passive, survey.parameters["peak"] < 1)
    assert "peak gain 1.2 at peak = 1.2" in repr(survey)


def test_a_design_past_the_loss_of_all_damping_is_unstable():
    losses = np.linspace(0.1, 0.4, 4)
    networks = [
        network(FREQ_HZ, 0.05 / (loss + 1j * (FREQ_HZ / 2e9 - 2e9 / FREQ_HZ))) for loss in losses
    ]
    model = NetworkSurrogate.fit({"loss": losses}, networks, order=2, method="spline")
    with pytest.warns(ff.FewfieldWarning) as caught:
        result = model(loss=-0.1)
    assert ["outside" in str(caught[0].message), "unstable" in str(caught[1].message)] == [True] * 2
    assert (result.stable, result.passive) == (False, False)


def test_the_barycentric_form_gives_back_its_poles_and_values():
    upper = -0.02 + 1j * np.linspace(0.25, 0.95, 15)
    residues = 0.01 * np.exp(1j * np.arange(30).reshape(15, 2))
    fit = Fractions(
        np.concatenate([[-0.5], upper, upper.conj()]),
        np.vstack([[0.1, 0.2], residues, residues.conj()]),
        np.array([0.3, -0.1]),
    )
    form, s = Barycentric(0.2, 31), 1j * np.linspace(0.2, 1, 77)
    back = form.fractions(form.weights(fit))
    assert back.poles == pytest.approx(fit.poles, abs=1e-6)
    assert back.error(s, fit(s)) < 1e-6


def test_batches_keep_their_shape(model):
    rows = model(center_hz=[[1.7e9], [2e9]], shunt=[2.5, 3, 4])
    assert np.shape(rows) == (2, 3)
    assert rows[1][2].poles == pytest.approx(model(center_hz=2e9, shunt=4).poles)
    assert model(center_hz=[], shunt=3) == []


def test_saving_and_pickling(model, tmp_path):
    ff.save(model, tmp_path / "model.h5")
    for copy in (ff.load(tmp_path / "model.h5"), pickle.loads(pickle.dumps(model))):
        assert repr(copy) == repr(model)
        assert worst_error(copy) == worst_error(model)


def test_a_repeated_run_counts_once():
    again = fit_ladder(
        np.append(CENTERS, CENTERS[5]), np.append(SHUNTS, SHUNTS[5]), order=4, method="spline"
    )
    assert worst_error(again) < 1e-6


def test_too_few_runs_for_the_change_warn():
    networks = [band_pass(FREQ_HZ, peak) for peak in (0.9, -0.9, 0.9)]
    with pytest.warns(ff.FewfieldWarning, match="expects errors of"):
        NetworkSurrogate.fit({"x": [0, 1, 2]}, networks, order=2, method="linear")


@pytest.mark.parametrize(
    ("x", "last", "message"),
    [
        ([0, 1, 2], ladder()[:30], "crop them to one band"),
        ([0, 1, 2], band_pass(FREQ_HZ, 1), "same ports"),
        ([0, 1, 2], Response(s=0.5), r"networks\[2\] has no S-parameters over frequency"),
        ([0, 1, 1], ladder(shunt=4), "rows 1 and 2 are the same point"),
        ([0, 1, 1], ladder(), "at least 3 distinct runs"),
        ([0, 1], ladder(), "2 values for 3 runs"),
    ],
)
def test_bad_input(x, last, message):
    with pytest.raises(ff.FewfieldError, match=message):
        NetworkSurrogate.fit({"x": x}, [ladder(), ladder(), last])
