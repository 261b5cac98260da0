import numpy as np
import pytest

import fewfield as ff
import hertzian
from fewfield.sources.operators.radiation import Currents

FREQ_HZ = 1e9


@pytest.mark.parametrize("kinds", [["electric"], ["magnetic"], ["electric", "magnetic"]])
def test_magnetic_field_is_the_dual_of_the_textbook_field(kinds, variant):
    rng = np.random.default_rng(0)
    kind = np.resize(kinds, 6)
    dipoles = ff.Dipoles(rng.normal(size=(6, 3)) * 0.1, rng.normal(size=(6, 3)), kind)
    moments, points = hertzian.random_complex(rng, 6), rng.normal(size=(20, 3))
    elements = dipoles._elements(FREQ_HZ)
    field = Currents(elements, FREQ_HZ).magnetic_field(moments / elements.units, points)

    def textbook(own, dual):
        vectors = (moments * (kind == own))[:, None] * dipoles.orientations
        return hertzian.near_field(FREQ_HZ, dipoles.positions_m, vectors, dual, points)

    truth = textbook("magnetic", "electric") / hertzian.ETA**2 - textbook("electric", "magnetic")
    assert hertzian.relative_error(field, truth) < 1e-12
