import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fewfield as ff

PLANAR = ff.Positions.planar((1, 0.6), 0.1, z_m=0.5)
CYLINDRICAL = ff.Positions.cylindrical(1, 2, 0.25)
SPHERICAL = ff.Positions.spherical(2, ff.Directions.igloo(20))


@pytest.mark.parametrize("layout", [PLANAR, CYLINDRICAL, SPHERICAL], ids=repr)
def test_scanner_and_its_axes_are_told_from_bare_points(layout):
    bare = ff.Positions(layout.points_m.round(4))
    assert bare.scanner == layout.scanner
    np.testing.assert_allclose(bare.polarization, layout.polarization, atol=1e-3)


def test_rasters_have_the_asked_size_and_step():
    assert len(PLANAR) == 11 * 7
    np.testing.assert_allclose(
        PLANAR.points_m[[0, 1, -1], :2], [[-0.5, -0.3], [-0.4, -0.3], [0.5, 0.3]]
    )
    assert len(CYLINDRICAL) == 26 * 9
    np.testing.assert_allclose(CYLINDRICAL.polarization[0], [[0, 1, 0], [0, 0, 1]], atol=1e-15)


def test_tilted_plane_is_read_within_itself():
    turn = Rotation.random(None, 1).as_matrix()
    tilted = ff.Positions(PLANAR.points_m @ turn)
    assert tilted.scanner == "planar"
    assert np.abs(tilted.polarization @ turn[2]).max() < 1e-12


def test_selection_and_own_polarisation():
    cloud = ff.Positions(np.random.default_rng(0).normal(size=(9, 3)), [1, 0, 0])
    assert (cloud.scanner, cloud[[4, 2]].polarization.shape) == ("free", (2, 1, 3))
    np.testing.assert_array_equal(cloud[[4, 2]].points_m, cloud.points_m[[4, 2]])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ff.Positions(np.eye(3), np.ones((5, 2, 3))), "polarization must have shape"),
        (lambda: ff.Positions(np.eye(3), [2, 0, 0]), "unit vectors"),
        (lambda: ff.Positions(np.eye(3), scanner="robot"), "scanner"),
        (lambda: ff.Positions.planar(1, 1e-9, 1), "GB"),
        (lambda: PLANAR[1000], "77 rows"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(ff.FewfieldError, match=message):
        make()
