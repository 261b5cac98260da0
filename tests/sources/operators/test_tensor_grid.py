"""The far field of a plane through its (u, v) grid, and the kernel behind supported directions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fewfield as ff
from fewfield import _core
from fewfield._support.threads import use_threads
from fewfield.sources.operators.radiation import Currents
from fewfield.sources.probes.placement import normalized
from hertzian import C, random_complex

K = 2 * np.pi


@pytest.mark.parametrize("variant", _core.supported_variants())
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32 - 1), order=st.integers(1, 3), corner=st.booleans())
def test_grid_agrees_with_the_sum(variant, seed, order, corner):
    rng = np.random.default_rng(seed)
    center, normal, x_axis = rng.normal(size=(3, 3))
    size = 10 ** rng.uniform(-2, 0.8, 2)
    plane = ff.Plane(size, center, normal=normal, x_axis=x_axis, cell_m=0.4, quadrature_order=order)
    elements = plane._elements(C)
    axes = elements.grid.axes
    directions = np.vstack([normalized(rng.normal(size=(96, 3))), axes, -axes, plane.normal])
    # The window is at its worst on a lone source in a corner.
    unknowns = np.eye(1, len(elements))[0] + 0j if corner else random_complex(rng, len(elements))
    electric, magnetic = elements.spread(unknowns)
    waves = np.exp(1j * K * directions @ elements.flat_nodes_m.T)
    expected = waves @ electric - np.cross(directions, waves @ magnetic)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("FEWFIELD_SIMD", variant)
        field = elements.grid.far_field(K, elements.on_pieces(unknowns), directions)
    assert np.abs(field - expected).max() < 1e-12 * np.abs(expected).max()


def test_many_directions_take_the_grid_on_any_number_of_threads():
    rng = np.random.default_rng(0)
    elements = ff.Plane((9, 7), (1, 2, 3), normal=(1, 0, 1), cell_m=0.4)._elements(C)
    unknowns, directions = (
        random_complex(rng, len(elements)),
        normalized(rng.normal(size=(3001, 3))),
    )
    assert elements.grid.beats_the_sum(K, len(directions))
    assert not elements.grid.beats_the_sum(K, 10)
    assert not elements.grid.beats_the_sum(1e3 * K, 10**9)
    assert elements.block(slice(5)).grid is None
    fields = []
    for threads, source in [(1, elements), (3, elements), (1, replace(elements, grid=None))]:
        with use_threads(threads, blas=False):
            fields.append(Currents(source, C).far_field(unknowns, directions))
    assert np.array_equal(fields[0], fields[1])
    assert 0 < np.abs(fields[0] - fields[2]).max() < 1e-12 * np.abs(fields[2]).max()


def test_kernel_stays_on_its_grid():
    def radiate(rows, nodes):
        waves, wild = [np.ones((rows, nodes), complex)] * 2, np.diag([np.nan, 1e300, -1e9])
        moments = np.zeros((2, 2, 4), complex)
        return _core.radiate_aperture(moments, waves, [1, 1], np.eye(3)[1:], np.zeros(3), wild, 1)

    assert not radiate(8, 2)[1:].any()
    with pytest.raises(ValueError, match="narrower than the window"):
        radiate(7, 2)
    with pytest.raises(ValueError, match="waves has the wrong shape"):
        radiate(8, 3)


@pytest.mark.parametrize("variant", _core.supported_variants())
@pytest.mark.parametrize("count", [0, 1, 12])
def test_cones(variant, count, monkeypatch):
    monkeypatch.setenv("FEWFIELD_SIMD", variant)
    rng = np.random.default_rng(count)
    walls, directions = rng.normal(size=(count, 3, 3)), rng.normal(size=(1501, 3))
    expected = (walls @ directions.T >= -0.1).all(axis=1).any(axis=0)
    assert np.array_equal(_core.in_cones(walls, 0.1, directions, 2), expected)
