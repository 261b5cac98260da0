import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

import fewfield as ff
from hertzian import C


def test_a_closed_mesh_refuses_a_point_inside_it_and_an_open_one_does_not():
    cube = trimesh.creation.box()
    points = [[0, 0, 0], [2, 0, 0], [0, 2, 0], [0, 0, 2]]
    scan = ff.NearField(C, points, np.eye(3)[[1, 1, 0, 1]], [1, 1, 1, 1])
    with pytest.raises(ff.FewfieldError, match=r"\(0, 0, 0\) m lies inside <Mesh"):
        ff.reconstruct(scan, ff.Mesh(cube.vertices, cube.faces))
    assert not ff.Mesh(cube.vertices, cube.faces[2:])._encloses(np.zeros((1, 3))).any()


@given(st.integers(0, 999))
def test_the_inside_of_a_torus_with_a_fin_and_faces_turned_at_random(seed):
    rng, torus = np.random.default_rng(seed), trimesh.creation.torus(1, 0.4)
    fin = [*torus.faces[0, :2], len(torus.vertices)]
    faces = rng.permuted(np.vstack([torus.faces, fin]), axis=1)
    mesh = ff.Mesh(np.vstack([torus.vertices, [3, 0, 0]]), faces)
    points = rng.uniform(-1.5, 1.5, (20, 3)) * [1, 1, 0.3]
    depth = 0.4 - np.hypot(np.hypot(*points.T[:2]) - 1, points[:, 2])
    clear = np.abs(depth) > 0.02
    assert np.array_equal(mesh._encloses(points)[clear], depth[clear] > 0)
