"""Kriging of 624 points in 5-D with 20,000 queries, against scikit-learn, libKriging and SMT.

All use Matern 5/2 with a length scale for each input and one start of their own search.
"""

import functools

import numpy as np
import pytest
from scipy.stats import qmc

from fewfield.surrogates.kriging.correlation import correlate, weighted_sum
from fewfield.surrogates.kriging.predictor import Kriging

pytestmark = pytest.mark.filterwarnings("ignore")

X = qmc.LatinHypercube(5, seed=0).random(624)
QUERIES = np.random.default_rng(1).random((20_000, 5))
# For each pair: 15 in the distance, about 8 in its root, 26 in the exponential, 8 in the rest.
FLOPS = 57 * len(X) * len(QUERIES)


def truth(x):
    return np.sin(x @ [3, 2, 1, 1, 2]) + 1 / (1 + 2 * ((x - 0.4) ** 2).sum(axis=1))


def error(predicted):
    """RMS, as a share of the standard deviation."""
    return np.sqrt(np.mean((predicted.ravel() - truth(QUERIES)) ** 2)) / truth(QUERIES).std()


def scikit_learn():
    gp = pytest.importorskip("sklearn.gaussian_process")
    kernel = gp.kernels.ConstantKernel() * gp.kernels.Matern(np.ones(5), nu=2.5)
    return gp.GaussianProcessRegressor(kernel, normalize_y=True).fit(X, truth(X)).predict


def libkriging():
    model = pytest.importorskip("pylibkriging").Kriging(truth(X), np.asfortranarray(X), "matern5_2")
    return lambda x: model.predict(np.asfortranarray(x), False, False, False)[0]


def smt():
    model = pytest.importorskip("smt.surrogate_models").KRG(
        corr="matern52", theta0=[0.1] * 5, n_start=1, hyper_opt="Cobyla", print_global=False
    )
    model.set_training_values(X, truth(X))
    model.train()
    # All queries at once would take gigabytes.
    return lambda x: np.vstack([model.predict_values(part) for part in np.array_split(x, 20)])


PEERS = {"scikit-learn": scikit_learn, "libKriging": libkriging, "SMT": smt}
EACH_PEER = [pytest.param("scikit-learn", marks=pytest.mark.headline), "libKriging", "SMT"]
_fitted = {}


def fit_peer(name):
    _fitted[name] = PEERS[name]()
    return _fitted[name]


@pytest.mark.parametrize("peer", EACH_PEER)
def test_kriging_fit(peer, race):
    theirs = functools.partial(fit_peer, peer)
    rounds = 1 if peer == "SMT" else 2
    model, predict = race(
        lambda: Kriging.fit(X, truth(X)), theirs, peer, rounds=3, peer_rounds=rounds
    )
    assert error(model.predict(QUERIES)) < 1.05 * error(predict(QUERIES))


@pytest.mark.parametrize("peer", EACH_PEER)
def test_kriging_predict(peer, race, record):
    model, predict = Kriging.fit(X, truth(X)), _fitted.get(peer) or fit_peer(peer)
    ours, theirs = race(lambda: model.predict(QUERIES), lambda: predict(QUERIES), peer, flops=FLOPS)
    record(f"RMS error {error(ours):.3g}; {peer} {error(theirs):.3g}")
    assert error(ours) < 1.05 * error(theirs)


@pytest.mark.parametrize("outputs", [50, 200])
def test_kriging_many_outputs(outputs, race):
    weights = np.random.default_rng(0).normal(size=(len(X), outputs))
    matrix = correlate("matern52", QUERIES, X)
    ours, theirs = race(
        lambda: weighted_sum("matern52", QUERIES, X, weights),
        lambda: matrix @ weights,
        "BLAS on stored correlations",
    )
    np.testing.assert_allclose(ours, theirs, 0, 1e-11)


def test_kriging_add(race):
    model = Kriging.fit(X[:-1], truth(X[:-1]))
    grown, anew = race(
        lambda: model.add(X[-1:], truth(X[-1:])),
        lambda: Kriging.fit(X, truth(X), length_scales=model.length_scales),
        "factorising anew",
    )
    np.testing.assert_allclose(grown.predict(QUERIES), anew.predict(QUERIES), 0, 1e-4)
