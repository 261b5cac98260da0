"""Mesh files."""

import random
import sys
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import fewfield as ff

ELL = [(2, 0, 0), (2, 1, 0), (1, 1, 0), (1, 2, 0), (0, 2, 0), (0, 0, 0)]
DART = [(0, 0, 0), (2, 1, 0), (4, 0, 0), (2, 3, 0)]


def lines(rows, start=""):
    return "".join(start + " ".join(map(str, row)) + "\n" for row in rows)


def polygon(suffix, corners):
    count, listed = len(corners), lines(corners)
    face = lines([(count, *range(count))])
    if suffix == "obj":
        return f"# Größe\n{lines(corners, 'v ')}f " + " ".join(f"{n}//1" for n in range(-count, 0))
    if suffix == "off":
        return f"OFF\n# Größe\n{count} 1 0\n{listed}{face}"
    if suffix == "ply":
        axes = "".join(f"property double {axis}\n" for axis in "xyz")
        heading = f"ply\nformat ascii 1.0\ncomment Größe\nelement vertex {count}\n{axes}"
        heading += "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
        return heading + listed + face
    nodes = [(n, *corner) for n, corner in enumerate(corners, 1)]
    if suffix == "msh":
        elements = "$Elements\n2\n1 15 2 0 1 1\n2 3 2 0 1 1 2 3 4\n$EndElements\n"
        return (
            f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n{lines(nodes)}$EndNodes\n{elements}"
        )
    grids = "".join(f"GRID,{n},,{x:.1f},{y:.1f},{z:.1f}\n" for n, x, y, z in nodes)
    return f"$ Größe\n{grids}CQUAD4,1,1,1,2,3,4\n"


def stl(triangles):
    facets = (
        f"facet normal 0 0 1\nouter loop\n{lines(t, 'vertex ')}endloop\nendfacet\n"
        for t in triangles
    )
    return f"solid Gehäuse\n{''.join(facets)}endsolid Gehäuse\n"


@pytest.fixture
def load(tmp_path):
    def load(suffix, text, encoding="latin-1"):
        path = tmp_path / f"a.{suffix}"
        path.write_bytes(text.encode(encoding) if isinstance(text, str) else text)
        return ff.Mesh.read(path)

    return load


@pytest.mark.parametrize("suffix", ["obj", "off", "ply", "msh", "nas"])
def test_concave_faces_keep_their_area(load, suffix):
    for corners, area in [(DART, 4), (ELL, 3)][: 1 if suffix in ("msh", "nas") else 2]:
        for turn in range(len(corners)):
            text = polygon(suffix, corners[turn:] + corners[:turn])
            assert load(suffix, text.replace("\n", "\r\n")).area_m2 == pytest.approx(area)


@given(st.integers(0, 10**6), st.integers(4, 14))
def test_any_star_in_any_plane_keeps_its_area(load, seed, count):
    rng = np.random.default_rng(seed)
    radii, turns = rng.uniform(0.2, 1, count), 2 * np.pi * np.arange(count) / count
    flat = radii[:, None] * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    corners = Rotation.from_quat(rng.normal(size=4)).apply(flat) + rng.normal(size=3)
    area = radii @ np.roll(radii, 1) * np.sin(turns[1]) / 2
    assert load("obj", polygon("obj", corners.tolist())).area_m2 == pytest.approx(area)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_a_seam_of_rounding_is_closed_in_any_encoding(load, encoding, monkeypatch):
    monkeypatch.setitem(sys.modules, "charset_normalizer", None)
    halves = [(0, 0, 0), (1, 0, 0), (1, 1, 0)], [(0, 0, 6e-17), (0.999999, 1, 0), (0, 1, 0)]
    mesh = load("stl", stl(halves), encoding)
    assert len(np.intersect1d(*mesh.faces)) == 2


def test_a_saved_seam_stays_open(tmp_path):
    corners = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 0, 1e-16), (1, 1, 0), (0, 1, 0)])
    faces = np.arange(6).reshape(2, 3)
    mesh = ff.Mesh._restore(vertices_m=corners, faces=faces, cell_m=None, quadrature_order=2)
    ff.save(mesh, tmp_path / "a.h5")
    assert len(ff.load(tmp_path / "a.h5").vertices_m) == 5
    assert len(ff.Mesh(corners, faces).vertices_m) == 4


def test_a_volume_mesh_gives_its_outside(load):
    nodes = lines([(1, 0, 0, 0), (2, 1, 0, 0), (3, 0, 1, 0), (4, 0, 0, 1), (5, 0, 0, -1)])
    text = f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n5\n{nodes}$EndNodes\n"
    mesh = load("msh", f"{text}$Elements\n2\n1 4 2 0 1 1 2 3 4\n2 4 2 0 1 1 2 3 5\n$EndElements\n")
    assert mesh.area_m2 == pytest.approx(2 + 3**0.5)


def test_what_is_needed_is_named(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "meshio", None)
    with pytest.raises(ff.FewfieldError, match=r'needs pip install "fewfield\[mesh\]"; or export'):
        load("msh", polygon("msh", DART))
    with pytest.raises(ff.FewfieldError, match=r"CAD solid.*STL"):
        load("step", "ISO-10303-21;")


@pytest.mark.parametrize("suffix", ["obj", "off", "ply", "msh", "nas", "stl"])
def test_damage_gives_a_mesh_or_our_error_and_prints_nothing(load, suffix, capsys):
    whole, rng = stl([DART[:3]]) if suffix == "stl" else polygon(suffix, DART), random.Random(0)
    for trial in range(40):
        at = rng.randrange(len(whole))
        junk = rng.choice(["", "\n", "-", "9", "e999", "x", " "])
        with suppress(ff.FewfieldError):
            assert load(suffix, whole[:at] + junk + whole[at + 2 :] * bool(trial % 5)).area_m2 > 0
    assert capsys.readouterr() == ("", "")
