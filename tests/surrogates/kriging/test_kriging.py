"""Kriging against its textbook equations, brute force and known functions."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import fewfield as ff
from fewfield.surrogates.kriging.correlation import KINDS
from fewfield.surrogates.kriging.predictor import Kriging
from fewfield.surrogates.repeats import distinct_rows

X, QUERIES = np.split(np.random.default_rng(0).random((230, 2)), [30])


def waves(x):
    return np.exp(1j * x[:, :1] * [3, 5] + x[:, 1:]) * [1, 100]


def bump(x):
    return np.sin(5 * x[:, 0]) / (1 + 4 * (x[:, 1] - 0.4) ** 2)


def matern52(a, b, scales):
    s = np.sqrt(5) * cdist(a / scales, b / scales)
    return (1 + s + s**2 / 3) * np.exp(-s)


@pytest.fixture(scope="module")
def model():
    return Kriging.fit(X, bump(X))


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("trend", ["constant", "linear"])
def test_mean_and_variance_solve_the_bordered_system(trend, noise):
    scales, y, m = np.array([0.3, 0.5]), waves(X), 3 if trend == "linear" else 1
    known, asked = (np.c_[np.ones(len(x)), x][:, :m] for x in (X, QUERIES))
    inner = matern52(X, X, scales) + noise**2 * np.eye(30)
    inverse = np.linalg.inv(np.block([[inner, known], [known.T, np.zeros((m, m))]]))
    right = np.c_[matern52(QUERIES, X, scales), asked]
    process = np.sum(y.conj() * (inverse[:30, :30] @ y), axis=0).real / (30 - m)
    shares = 1 - np.sum(right @ inverse * right, axis=1)

    options = {"trend": trend, "length_scales": scales, "noise": noise}
    apart, pooled = (Kriging.fit(X, y, shared_variance=flag, **options) for flag in (False, True))
    np.testing.assert_allclose(apart.predict(QUERIES), right @ inverse[:, :30] @ y, 1e-9)
    np.testing.assert_allclose(apart.variance(QUERIES), np.outer(shares, process), 1e-5)
    np.testing.assert_allclose(pooled.variance(QUERIES)[:, 0], shares * process.mean(), 1e-5)


@pytest.mark.parametrize("trend", ["constant", "linear"])
def test_leave_one_out_equals_refitting(trend):
    x, y, options = X[:12], waves(X[:12]), {"trend": trend, "length_scales": 0.4}
    for row, residual in enumerate(Kriging.fit(x, y, **options).leave_one_out()):
        others = Kriging.fit(np.delete(x, row, 0), np.delete(y, row, 0), **options)
        np.testing.assert_allclose(residual, y[row] - others.predict(x[row])[0], 1e-8)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_the_gradient_is_that_of_the_likelihood(kind, shared):
    options = {"correlation": kind, "trend": "linear", "shared_variance": shared}
    likelihood = Kriging.fit(X, waves(X), length_scales=1, **options)._likelihood()
    at = np.log([0.3, 0.6, 0.05])
    steps = [likelihood.cost(at + h) - likelihood.cost(at - h) for h in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(likelihood.cost_and_gradient(at)[1], np.divide(steps, 2e-5), 1e-5)


@pytest.mark.parametrize("count", [100, 200])
def test_scales_and_noise_of_a_drawn_process_are_found(count):
    rng = np.random.default_rng(1)
    x, scales = rng.random((count, 2)), np.array([0.2, 0.7])
    lower = np.linalg.cholesky(matern52(x, x, scales) + 0.03**2 * np.eye(count))
    fitted = Kriging.fit(x, lower @ rng.normal(size=(count, 20)), noise="fit")
    np.testing.assert_allclose([*fitted.length_scales, fitted.noise], [*scales, 0.03], 0.15)


def test_error_estimates_are_near_the_true_error(model):
    true = np.mean((model.predict(QUERIES) - bump(QUERIES)) ** 2)
    assert true**0.5 < 0.03
    assert 1 / 9 < model.variance(QUERIES).mean() / true < 9
    assert 1 / 9 < np.mean(model.leave_one_out() ** 2) / true < 9
    np.testing.assert_allclose(model.predict(X), bump(X), 0, 1e-8)


@pytest.mark.parametrize(("kind", "most"), [("gaussian", 3e-7), ("matern52", 1e-5)])
def test_smooth_data_with_a_singular_matrix(kind, most):
    x, between = np.linspace(0, 1, 100), np.linspace(0, 1, 333)
    fitted = Kriging.fit(x, np.sin(6 * x), correlation=kind)
    grown = fitted.add(between[1:60], np.sin(6 * between[1:60]))
    for each in (fitted, grown):
        assert np.abs(each.predict(between) - np.sin(6 * between)).max() < most


def test_a_kink_is_not_taken_for_noise():
    x = np.linspace(0, 1, 40)
    fitted = Kriging.fit(x, abs(x - 0.43), correlation="gaussian")
    np.testing.assert_allclose(fitted.predict(x), abs(x - 0.43), 0, 1e-3)


def test_an_idle_input_gets_a_long_scale():
    scales = Kriging.fit(X, np.sin(6 * X[:, 0])).length_scales
    assert scales[1] > 100 * scales[0]


@settings(max_examples=5)
@given(st.integers(-12, 12), st.integers(-100, 100), st.floats(-100, 100))
def test_units_do_not_matter(model, x_power, y_power, shift):
    units, size = np.array([10.0**x_power, 3]), 10.0**y_power
    other = Kriging.fit((X + shift) * units, (bump(X) + shift) * size)
    np.testing.assert_allclose(other.length_scales / units, model.length_scales, 1e-3)
    mean = other.predict((QUERIES + shift) * units) / size - shift
    np.testing.assert_allclose(mean, model.predict(QUERIES), 0, 1e-5)


def test_a_shared_variance_makes_the_basis_of_the_outputs_irrelevant():
    turn = np.fft.fft(np.eye(40), norm="ortho")[:2]
    one, two = (Kriging.fit(X, y, shared_variance=True) for y in (waves(X), waves(X) @ turn))
    np.testing.assert_allclose(one.predict(QUERIES) @ turn, two.predict(QUERIES), 1e-4)


def test_adding_equals_fitting_at_the_same_scales():
    options = {"length_scales": [0.4, 0.7], "trend": "linear"}
    first, whole = (Kriging.fit(x, waves(x), **options) for x in (X[:20], X))
    grown = first.add(X[20], waves(X)[20]).add(X[21:], waves(X[21:])).add(X[3], waves(X)[3])
    np.testing.assert_allclose(grown.predict(QUERIES), whole.predict(QUERIES), 1e-9)
    np.testing.assert_allclose(grown.variance(QUERIES), whole.variance(QUERIES), 1e-5)
    assert len(first.x) == 20


def test_a_warm_start_reaches_the_same_scales(model):
    for start in (2 * model.length_scales, np.array([1e-9, 1e9])):
        warm = Kriging._fit(X, bump(X), start=start)
        np.testing.assert_allclose(warm.length_scales, model.length_scales, 0.1)


def test_repeated_points_give_the_model_of_the_distinct_ones(model):
    x = np.vstack([X, X[4], X[4] + 1e-12])
    repeated = Kriging.fit(x, bump(x))
    np.testing.assert_allclose(repeated.predict(QUERIES), model.predict(QUERIES), 0, 1e-7)
    expected = model.leave_one_out()[[*range(30), 4, 4]]
    np.testing.assert_allclose(repeated.leave_one_out(), expected, 0, 1e-7)


def test_conflicting_values_name_their_rows(model):
    x, y = np.vstack([X, X[4] + 1e-12]), np.append(bump(X), 7)
    with pytest.raises(ff.FewfieldError, match="rows 4 and 30"):
        Kriging.fit(x, y)
    with pytest.raises(ff.FewfieldError, match="rows 4 and 30"):
        model.add(x[-1], 7)


def test_a_chain_of_close_points_is_one_point():
    points = np.array([[1.6e-9], [1], [0], [0.8e-9], [1], [0.5]])
    assert distinct_rows(points, points.round(3)).tolist() == [0, 1, 5]


def test_with_noise_repeated_readings_are_averaged():
    fitted = Kriging.fit([0, 0, 1, 1], [0.9, 1.1, 4.8, 5.2], noise=1e-3, length_scales=0.3)
    np.testing.assert_allclose(fitted.predict([0, 1]), [1, 5], 1e-5)


def test_constant_outputs_and_inputs_change_nothing(model):
    x, queries = (np.c_[points, np.full(len(points), 3e9)] for points in (X, QUERIES))
    fitted = Kriging.fit(x, np.c_[bump(X), np.full(30, 0.1), np.zeros(30)])
    np.testing.assert_allclose(fitted.predict(queries)[:, 0], model.predict(QUERIES), 0, 1e-3)
    assert (fitted.predict(queries)[:, 1:] == [0.1, 0]).all()
    assert not fitted.variance(queries)[:, 1:].any()
    assert Kriging.fit(X, np.full(30, 2j), noise="fit").predict([5, 5]) == 2j
    plane = Kriging.fit(x, X @ [2, 3], trend="linear")
    np.testing.assert_allclose(plane.predict([10, 10, 3e9]), 50)


def test_two_points_and_no_queries():
    fitted = Kriging.fit([1, 3], [10, 20])
    np.testing.assert_allclose(fitted.predict([1, 2, 3]), [10, 15, 20])
    np.testing.assert_allclose(fitted.leave_one_out(), [-10, 10])
    assert fitted.predict([]).shape == fitted.variance([]).shape == (0,)


def test_variance_in_blocks(model):
    many = model.variance(np.tile(QUERIES, (200, 1)))
    np.testing.assert_allclose(many[-200:], model.variance(QUERIES), 1e-4)


def test_saving_and_pickling(tmp_path):
    fitted = Kriging.fit(X, waves(X), trend="linear", length_scales=0.5).add(X[0], waves(X)[0])
    ff.save(fitted, tmp_path / "model.h5")
    for copy in (ff.load(tmp_path / "model.h5"), pickle.loads(pickle.dumps(fitted))):
        assert repr(copy) == "<Kriging: 30 points, 2 in, 2 out, matern52, linear trend, noise 0>"
        np.testing.assert_array_equal(copy.predict(QUERIES), fitted.predict(QUERIES))
        np.testing.assert_allclose(copy.variance(QUERIES), fitted.variance(QUERIES))
        assert not copy.length_scales.flags.writeable
    with pytest.raises(ff.FewfieldError, match="weights"):
        Kriging._restore(**fitted.__getstate__() | {"_weights": np.zeros((3, 2), complex)})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.zeros(29)}, "a row for each of 30"),
        ({"y": np.full(30, np.nan)}, "finite"),
        ({"y": np.zeros((30, 2, 2))}, "y must have shape"),
        ({"x": X + 1j}, "real"),
        ({"x": [], "y": []}, "empty"),
        ({"x": [1, 1], "y": [2, 2]}, "at least 2 distinct"),
        ({"x": X[:, [0, 0]], "trend": "linear"}, "depend on one another"),
        ({"x": np.zeros((30, 65))}, "limit of 64"),
        ({"x": np.arange(10_001), "y": np.arange(10_001)}, "up to 10,000"),
        ({"correlation": "cubic"}, "matern52"),
        ({"trend": "cubic"}, "linear"),
        ({"noise": -1}, "noise"),
        ({"noise": "auto"}, "'fit'"),
        ({"length_scales": [1, 2, 3]}, "length_scales"),
        ({"length_scales": 1e-320}, "too short"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ff.FewfieldError, match=message):
        Kriging.fit(**{"x": X, "y": bump(X)} | change)


def test_bad_use_of_a_model(model):
    with pytest.raises(ff.FewfieldError, match=r"\(M, 2\)"):
        model.predict(np.zeros((4, 3)))
    with pytest.raises(ff.FewfieldError, match=r"shape \(1,\)"):
        model.add([0, 0], [1, 2])
    with pytest.raises(ff.FewfieldError, match=r"Kriging\.fit"):
        Kriging(X, bump(X))
    lopsided = Kriging.fit([[0, 0], [1, 0], [2, 0], [1, 1]], [0, 1, 4, 2], trend="linear")
    with pytest.raises(ff.FewfieldError, match="without row 3"):
        lopsided.leave_one_out()
