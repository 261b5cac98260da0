"""Surfaces and the radiation operator."""

import pickle

import numpy as np
import pytest
import trimesh
from hypothesis import given
from hypothesis import strategies as st

import fewfield as ff
import hertzian
from fewfield.sources.operators.radiation import Currents, Radiation
from fewfield.sources.probes.placement import Probes
from fewfield.sources.surfaces.edge_basis import edge_keys
from hertzian import ETA, C, random_complex, relative_error

CUBE = trimesh.creation.box((0.5, 0.5, 0.5))
SOURCES = [
    ff.Dipoles(np.eye(3), [1, 1, 0], ["electric", "magnetic", "electric"]),
    ff.Dipoles(np.eye(3), [1, 1, 0], "magnetic"),
    ff.Plane((1, 0.6), (0.1, 0, 0), normal=(1, 1, 1), cell_m=0.25),
    ff.Box((0.5, 0.7, 0.2), cell_m=0.25, quadrature_order=3),
    ff.Mesh(CUBE.vertices, CUBE.faces, cell_m=0.4),
]


def operator(source, far, rng, count=13):
    probes = Probes.in_directions(*rng.uniform(0, 360, (2, count)))
    if not far:
        probes = Probes(False, 3 * probes.positions, probes.polarization[::-1].copy())
    return Radiation(Currents(source._elements(C), C), probes)


@pytest.mark.parametrize("source", SOURCES, ids=repr)
@pytest.mark.parametrize("far", [False, True])
@given(seed=st.integers(0, 2**32 - 1))
def test_matrix_forward_and_adjoint_agree(source, far, seed):
    rng = np.random.default_rng(seed)
    radiation = operator(source, far, rng)
    y, x = (random_complex(rng, size) for size in radiation.shape)
    matrix = radiation.block()
    assert relative_error(radiation.forward(x), matrix @ x) < 1e-13
    assert relative_error(radiation.adjoint(y), matrix.conj().T @ y) < 1e-13
    assert relative_error(radiation.block(slice(3, 9), slice(1, 30)), matrix[3:9, 1:30]) < 1e-14


def test_rooftop_far_field_is_its_fourier_transform():
    a, b, k = 0.3, 0.2, 2 * np.pi
    plane = ff.Plane((2 * a, 2 * b), cell_m=a, quadrature_order=8)
    theta, phi = np.random.default_rng(0).uniform(0, 180, (2, 40))
    u, v, _ = hertzian.spherical_axes(theta, phi)[0].T
    # The first unknown is 1 A/m along x, across the edge between the two cells at negative y.
    spectrum = a * b * np.sinc(u * a) ** 2 * np.sinc(v * b) * np.exp(-0.5j * k * v * b)
    truth = np.array(hertzian.far_field(C, [[0, 0, 0]], [[1, 0, 0]], "electric", theta, phi))
    far = ff.Fit(plane, C, np.eye(8)[0], 0, 0).far_field(theta, phi)
    assert relative_error([far.e_theta[0], far.e_phi[0]], truth * spectrum) < 1e-12


@pytest.mark.parametrize(("order", "tolerance"), [(1, 0.1), (2, 5e-3), (4, 1e-4), (8, 2e-5)])
def test_rwg_near_field_is_a_fine_sum_of_dipoles(order, tolerance):
    corners = np.array([[0, 0, 0], [0.15, 0, 0], [0.03, 0.12, 0], [0.1, -0.08, 0.06]])
    mesh = ff.Mesh(corners, [[0, 1, 2], [1, 0, 3]], cell_m=1, quadrature_order=order)
    points = np.array([[0.5, 0.4, 0.6], [-1, 0.2, -0.3]])
    cells = np.argwhere(np.add.outer(np.arange(100), np.arange(100)) < 100)
    shares = np.vstack([cells + 1 / 3, cells[cells.sum(axis=1) < 99] + 2 / 3]) / 100
    truth = 0
    # Faces are sorted along the longest extent, y, and current flows from the first.
    for tip, sign in ((corners[3], 1), (corners[2], -1)):
        places = tip + shares @ (corners[:2] - tip)
        moments = sign * 0.15 / 2 * (places - tip) / len(places)
        truth += hertzian.near_field(C, places, moments, "electric", points)
        truth += hertzian.near_field(C, places, 1j * ETA * moments, "magnetic", points)
    field = ff.Fit(mesh, C, [1, 1j * ETA], 0, 0).near_field(points)[0]
    assert relative_error(field, truth) < tolerance


def test_unknowns_are_counted_as_in_the_paper():
    assert len(ff.Plane(0.12, cell_m=0.0025)._elements(30e9)) == 9024
    # A closed box has two edges for each cell, and two currents on each.
    assert len(ff.Box((1, 2, 3), cell_m=1)._elements(C)) == 4 * 22


def test_refined_mesh_stays_closed_and_keeps_its_area():
    thin = trimesh.creation.box((3, 0.1, 0.5))
    vertices, faces = ff.Mesh(thin.vertices, thin.faces)._tessellate(0.2)
    assert set(np.unique(edge_keys(faces), return_counts=True)[1]) == {2}
    refined = trimesh.Trimesh(vertices, faces)
    assert refined.edges_unique_length.max() <= 0.2
    assert refined.area == pytest.approx(thin.area)


@pytest.mark.parametrize("suffix", ["obj", "stl", "ply"])
def test_mesh_files_join_into_one_mesh(tmp_path, suffix):
    paths = [tmp_path / f"{half}.{suffix}" for half in "ab"]
    for path, faces in zip(paths, (CUBE.faces[:7], CUBE.faces[5:]), strict=True):
        trimesh.Trimesh(1000 * CUBE.vertices, faces).export(path)
    mesh = ff.Mesh.read(*paths, unit_m=1e-3)
    assert (len(mesh.vertices_m), len(mesh.faces)) == (8, 12)
    assert mesh.area_m2 == pytest.approx(1.5)


@pytest.mark.parametrize("content", ["", "v 0 0 0\nf 1 2 9\n", "not a mesh", None])
def test_bad_mesh_file_is_named(tmp_path, content):
    if content is not None:
        (tmp_path / "bad.obj").write_text(content)
    with pytest.raises(ff.FewfieldError, match=r"bad\.obj"):
        ff.Mesh.read(tmp_path / "bad.obj")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ff.Plane((1, 2, 3)), "size_m"),
        (lambda: ff.Box((1, 1, 0)), "above zero"),
        (lambda: ff.Plane(1, (0, 0)), "center_m"),
        (lambda: ff.Plane(1, normal=(0, 0, 0)), "normal"),
        (lambda: ff.Plane(1, x_axis=(0, 0, 1)), "x_axis"),
        (lambda: ff.Plane(1, cell_m=-1), "cell_m"),
        (lambda: ff.Box(1, quadrature_order=9), "quadrature_order"),
        (lambda: ff.Mesh(np.eye(3), [[0, 1, 3]]), "vertex numbers"),
        (lambda: ff.Mesh(np.eye(3), [[0, 1, 1]]), "area"),
        (lambda: ff.Mesh.read(), "at least one"),
        (lambda: ff.Plane(2200)._elements(35e9), "GB.*in metres"),
    ],
)
def test_bad_surface_is_named(make, message):
    with pytest.raises(ff.FewfieldError, match=message):
        make()


@pytest.mark.parametrize("order", [1, 2, 5])
@given(x=st.floats(-0.5, 0.5), y=st.floats(-0.5, 0.5))
def test_every_point_on_a_surface_is_refused(order, x, y):
    fit = ff.Fit(ff.Plane(1, cell_m=0.5, quadrature_order=order), C, np.ones(8), 0, 0)
    with pytest.raises(ff.FewfieldError, match="too near"):
        fit.near_field([x, y, 0])


@pytest.mark.parametrize("source", SOURCES, ids=repr)
def test_sources_pickle(source):
    again = pickle.loads(pickle.dumps(source))
    np.testing.assert_array_equal(again._elements(C).moments, source._elements(C).moments)
