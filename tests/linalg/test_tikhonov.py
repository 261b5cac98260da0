import numpy as np
import pytest

from fewfield.linalg import operator
from fewfield.linalg.modes import GramModes, Modes, thin_svd
from fewfield.linalg.operator import Dense
from fewfield.linalg.separable import fit_separable
from fewfield.linalg.tikhonov import Tikhonov
from fewfield.measurement.reconstruction.estimate import CheckPoints
from hertzian import random_complex, relative_error

SHAPES = [(150, 400), (400, 150)]


def decaying(rng, shape):
    """A matrix whose singular values fall by 80 dB."""
    rank = min(shape)
    left, right = (np.linalg.qr(random_complex(rng, side, rank))[0] for side in shape)
    return (left * np.logspace(0, -4, rank)) @ right.conj().T


@pytest.mark.parametrize("shape", SHAPES)
def test_gram_matrix_in_many_blocks_gives_the_singular_values(shape, monkeypatch):
    monkeypatch.setattr(operator, "BLOCK_BYTES", 1)
    modes = GramModes(Dense(decaying(np.random.default_rng(0), shape)))
    np.testing.assert_allclose(np.sqrt(modes.eigenvalues), np.logspace(0, -4, 150), rtol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_fit_is_tikhonov_and_finds_the_noise_and_the_error(shape):
    rng = np.random.default_rng(1)
    whole = decaying(rng, (2 * shape[0], shape[1]))
    matrix, unseen = whole[::2], whole[1::2]
    values = whole @ random_complex(rng, shape[1]) + 0.1 * random_complex(rng, len(whole))
    y, rows = values[::2], np.arange(shape[0])

    modes, between = GramModes(Dense(matrix)), Dense(unseen)
    fit = Tikhonov(modes, y)
    points = CheckPoints(rows, modes.images_in(between), operator.row_powers(between))
    x, quality = fit.solution, points.quality(fit)

    stacked = np.vstack([matrix, np.sqrt(fit.alpha) * np.eye(shape[1])])
    assert relative_error(x, np.linalg.lstsq(stacked, np.pad(y, (0, shape[1])))[0]) < 1e-8
    assert quality.noise == pytest.approx(0.1 * np.sqrt(2), rel=0.2)
    assert quality.error == pytest.approx(np.abs(unseen @ x - values[1::2]).mean(), rel=0.2)


@pytest.mark.parametrize("shape", SHAPES)
def test_held_modes_and_many_columns_give_the_same_fit(shape):
    rng = np.random.default_rng(2)
    matrix = decaying(rng, shape)
    ys = random_complex(rng, 3, shape[1]) @ matrix.T + 0.01 * random_complex(rng, 3, shape[0])
    for y, fit in zip(ys, Tikhonov.each(GramModes(Dense(matrix)), ys), strict=True):
        held = Tikhonov(Modes.of(matrix), y)
        assert relative_error(fit.solution, held.solution) < 1e-6
        assert relative_error(fit.residual, y - matrix @ held.solution) < 1e-6
        assert fit.residual_energy == pytest.approx(np.linalg.norm(fit.residual) ** 2)


@pytest.mark.parametrize("by_gram", [False, True])
def test_the_thin_svd_keeps_the_modes_above_its_floor(by_gram):
    matrix = decaying(np.random.default_rng(3), (5, 40))
    left, values, right = thin_svd(matrix, 5e-3, by_gram=by_gram)
    np.testing.assert_allclose(values, [1, 0.1, 0.01])
    assert np.linalg.norm(matrix - (left * values) @ right, 2) == pytest.approx(1e-3)


def test_variable_projection_finds_two_frequencies():
    t = np.linspace(0, 3, 40)[:, None]
    y = np.exp(1j * t * [2.0, 5.0]) @ [1, 0.5j]
    waves, slopes = lambda p: np.exp(1j * t * p), lambda columns, w: 1j * t * columns * w
    fit = fit_separable(waves, slopes, y, np.array([1.7, 5.4]), 1e-12)
    np.testing.assert_allclose([*fit.parameters, *fit.weights], [2, 5, 1, 0.5j], atol=1e-6)
