import numpy as np
import pytest
from scipy.linalg import qr, svd
from scipy.linalg.blas import zgemm

import fewfield as ff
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
    assert ff.enl_db(*results) < -120
