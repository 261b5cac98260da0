import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fewfield.linalg import blas
from fewfield.linalg.modes import GramModes
from fewfield.linalg.normal_equations import NormalEquations
from fewfield.linalg.operator import Dense, row_powers
from fewfield.linalg.tikhonov import Tikhonov
from hertzian import random_complex, relative_error


@pytest.mark.parametrize("dtype", [np.complex64, complex])
@pytest.mark.parametrize("large", [50, 1024])
def test_the_unlocked_calls_are_numpys(dtype, large, monkeypatch):
    monkeypatch.setattr(blas, "_LARGE", large)
    a = random_complex(np.random.default_rng(0), 70, 120).astype(dtype)
    upper = blas.cholesky(blas.gram(a, False), 2.0)
    pairs = [
        (blas.gram(a, False), np.triu(a @ a.conj().T)),
        (blas.gram(a, True), np.triu(a.conj().T @ a)),
        (blas.product(a, a[:5], "NC"), a @ a[:5].conj().T),
        (blas.product(a, a[:, :3], "CN"), a.conj().T @ a[:, :3]),
        (upper.conj().T @ upper, a @ a.conj().T + 2 * np.eye(70)),
        (blas.inverse(upper), np.linalg.inv(upper)),
        (blas.solve(upper, a, "C"), np.linalg.solve(upper.conj().T, a)),
    ]
    for found, wanted in pairs:
        assert relative_error(found, wanted) < 100 * np.finfo(dtype).eps
    with pytest.raises(ValueError, match="no product"):
        blas.product(a, a)
    with pytest.raises(np.linalg.LinAlgError):
        blas.cholesky(blas.gram(a, False), -1e3)


@settings(max_examples=20)
@given(
    seed=st.integers(0, 999),
    shape=st.sampled_from([(220, 300), (300, 90)]),
    decades=st.sampled_from([1, 5]),
    noise=st.sampled_from([1e-5, 1e-3, 0.03, 1]),
    start=st.none() | st.integers(0, 64),
)
def test_cholesky_finds_the_fit_of_the_svd_from_any_start(seed, shape, decades, noise, start):
    rng, rank = np.random.default_rng(seed), min(shape)
    left, right = (
        np.linalg.qr(random_complex(rng, side, rank))[0] for side in (shape[0] + 9, shape[1])
    )
    matrix, unseen = np.split((left * np.logspace(0, -decades, rank)) @ right.conj().T, [shape[0]])
    y = matrix @ random_complex(rng, shape[1]) + noise * random_complex(rng, shape[0])
    system, modes = NormalEquations(matrix.astype, start), GramModes(Dense(matrix))
    found, best = system.fit(y), Tikhonov(modes, y)
    # Where the likelihood is flat, a neighbouring trial value is as good.
    assert found.cost - 0.4 * np.log10(found.alpha) < best.cost - 0.4 * np.log10(best.alpha) + 0.1
    wanted, rows, prior = best.of(y, found.alpha), np.arange(0, 90, 7), row_powers(Dense(unseen))

    def figures(fit, images):
        statistics = [fit.noise], [fit.source_power], fit.residual_diagonal
        rest = fit.exact_diagonal(rows), fit.residual_block(rows), *fit.predict(images, prior)
        return fit.solve(y), fit.residual, *statistics, *rest

    images = (
        system.images_in(unseen.astype(system.operator.matrix.dtype)),
        modes.images_in(Dense(unseen)),
    )
    for pair in zip(figures(found, images[0]), figures(wanted, images[1]), strict=True):
        assert relative_error(*map(np.asarray, pair)) < 0.02
    if found.alpha < 1e-6:
        assert system.operator.matrix.dtype == complex
