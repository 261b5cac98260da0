"""The closed forms for leaving a point out, against fits that really lack it."""

import numpy as np
import pytest

from fewfield.surrogates.interpolation.aaa import Aaa
from fewfield.surrogates.interpolation.rational import Rational
from fewfield.surrogates.interpolation.rational_kriging import RationalKriging
from fewfield.surrogates.interpolation.samples import Samples
from fewfield.surrogates.interpolation.splines import Spline


@pytest.mark.parametrize(
    ("inputs", "fit"),
    [
        (1, lambda samples: Spline.fit(samples, 3)),
        (2, lambda samples: Spline.fit(samples, 3)),
        (2, lambda samples: Rational.fit(samples, (3, 2))),
        (2, lambda samples: RationalKriging.fit(samples, "matern52", np.ones(2), 1e-4, 2)),
    ],
)
def test_left_out(inputs, fit):
    points = np.random.default_rng(0).random((40, inputs))
    values = np.exp(2j * points[:, -1:] * [1, 2, 3]) / (points[:, :1] - 0.5 + 0.2j)
    closed = fit(Samples(points, values)).loo_values
    honest = [
        fit(Samples(points[others], values[others]))(points[~others])[0]
        for others in ~np.eye(40, dtype=bool)
    ]
    # The weights of the rational fits stay those of all the points.
    assert np.linalg.norm(closed - honest) < 0.3 * np.linalg.norm(values - honest)


def test_aaa_finds_shared_poles():
    def function(x):
        return 1 / (x - np.array([0.3 + 0.01j, 0.6 - 0.02j, 1.2])) @ np.tri(3)

    points, others = np.linspace(0, 1, 12)[:, None], np.array([[0.3], [0.61]])
    (fit,) = Aaa.fits(Samples(points, function(points), relative=True), [4])
    np.testing.assert_allclose(fit(others), function(others), rtol=1e-8)
    np.testing.assert_allclose(np.sort(fit.weak_points(points).ravel()), [0.3, 0.6, 1], rtol=1e-8)
