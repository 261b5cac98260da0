import numpy as np
import pytest
from scipy.linalg import qr, svd
from scipy.linalg.blas import zgemm

import fewfield as ff
import hertzian
import scans
from hertzian import C


@pytest.mark.headline
def test_basis_of_12_by_12_wavelengths(race):
    plane, igloo = ff.Plane(12, cell_m=0.25), ff.Directions.igloo(2, 80)
    operator = ff.ReducedModel(plane, C, igloo)._operator()

    def as_in_the_paper():
        """Our own assembly, then a randomised SVD of Bucci's order with no power iteration."""
        matrix = operator.block()
        sketch = (
            np.random.default_rng(0).normal(size=(1382 + 10, 2 * matrix.shape[1])).view(complex)
        )
        basis = qr(zgemm(1, matrix, sketch.T), mode="economic", check_finite=False)[0]
        left, values, _ = svd(zgemm(1, basis, matrix, trans_a=2), full_matrices=False)
        return values, zgemm(1, basis, left)

    model, (values, _) = race(
        lambda: ff.ReducedModel(plane, C, igloo), as_in_the_paper, "randomised SVD", peer_rounds=1
    )
    np.testing.assert_allclose(model.singular_values[:1000], values[:1000], rtol=0.02)


def test_prepared_reconstruction(race):
    """The 8 x 8 array from 400 points, to 2,661 directions."""
    array, box, front = scans.array(), ff.Box((1.45, 1.3, 0.05)), ff.Directions.igloo(2, 60)
    samples = array.samples(scans.even_on_raster(55, 20), noise_db=-60)
    prepared = ff.PreparedReconstruction(samples, box, front)
    results = race(
        lambda: prepared.apply(samples).field,
        lambda: ff.reconstruct(samples, box).far_field(front.theta_deg, front.phi_deg),
        "a fresh fit",
        rounds=30,
    )
    assert ff.enl_db(*results) < -90  # the fresh fit is in single precision


def test_aperture_of_12_wavelengths_from_2194_readings(record):
    few = ff.Directions.igloo(4, 80)
    few = few[np.rint(np.linspace(0, len(few) - 1, 1097)).astype(int)]
    samples, truth = (
        ff.FarField(C, where.theta_deg, where.phi_deg, *hertzian.aperture(where))
        for where in (few, ff.Directions.igloo(2, 80))
    )
    for method, limit_db in (("truncated", -56), ("auto", -70)):
        fit = ff.reconstruct(samples, ff.Plane(12), method=method)
        error_db = ff.enl_db(truth, fit.far_field(truth.theta_deg, truth.phi_deg))
        record(f"{method}: {error_db[0]:.1f} dB, estimated {fit.error_db[0]:.1f}")
        assert error_db <= limit_db
        assert fit.error_db > error_db - 4
