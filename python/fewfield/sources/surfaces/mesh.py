"""Triangle meshes, which carry RWG functions."""

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support import checks, memory, text
from fewfield._support.arrays import Indices, Reals
from fewfield._support.errors import FileError, InputError
from fewfield._support.files import PathLike, as_path
from fewfield.sources.surfaces.edge_basis import edge_keys, edge_lengths, triangle_areas
from fewfield.sources.surfaces.surface import FEW_CELLS, Surface

# In wavelengths. Triangles with sides up to this are about as dense as the coarsest rectangles.
_LONGEST_EDGE = 0.6


class Mesh(Surface):
    """Triangles that follow the antenna. They may be open or closed, in one part or several.

    Coincident vertices are joined, and faces that are repeated or have no area are dropped.

    Parameters
    ----------
    vertices_m : array_like, shape (V, 3)
    faces : array_like of int, shape (T, 3)
        The vertex numbers of each triangle, from 0.
    cell_m : float, optional
        Longer edges are halved. By default 0.6 of the shortest wavelength, or less on a small mesh.
    quadrature_order : int
        1 is the centroid and 2 the three-point rule; n up to 8 is n by n Gauss-Legendre nodes.
    """

    _saved = ("vertices_m", "faces", "cell_m", "quadrature_order")
    vertices_m: Reals
    faces: Indices

    def __init__(
        self,
        vertices_m: ArrayLike,
        faces: ArrayLike,
        *,
        cell_m: float | None = None,
        quadrature_order: int = 2,
    ) -> None:
        vertices, corners = checks.vectors("vertices_m", vertices_m), checks.reals("faces", faces)
        if corners.shape[1:] != (3,) or not len(corners):
            raise InputError(f"faces must have shape (T, 3), not {corners.shape}")
        if corners.min() < 0 or corners.max() >= len(vertices) or (corners % 1).any():
            raise InputError(f"faces must hold vertex numbers from 0 to {len(vertices) - 1}")
        vertices, triangles = _cleaned(vertices, corners.astype(np.intp))
        self._freeze(vertices_m=vertices, faces=triangles)
        self._freeze_cells(cell_m, quadrature_order)

    @classmethod
    def read(
        cls,
        *paths: PathLike,
        unit_m: float = 1.0,
        cell_m: float | None = None,
        quadrature_order: int = 2,
    ) -> "Mesh":
        """Read one mesh from one or more files: OBJ, STL, PLY, OFF or others that trimesh opens.

        Parameters
        ----------
        *paths : str or path
        unit_m : float
            The length unit of the files, in metres: 1e-3 for millimetres.
        cell_m, quadrature_order : optional
            As for `Mesh`.
        """
        if not paths:
            raise InputError("Mesh.read needs at least one file")
        corners = np.concatenate([_read_triangles(path) for path in paths])
        vertices = corners.reshape(-1, 3) * checks.positive("unit_m", unit_m)
        faces = np.arange(len(vertices)).reshape(-1, 3)
        return cls(vertices, faces, cell_m=cell_m, quadrature_order=quadrature_order)

    @property
    def area_m2(self) -> float:
        """The area, in square metres."""
        return float(triangle_areas(self.vertices_m[self.faces]).sum())

    def _default_cell_m(self, wavelength_m: float) -> float:
        return float(min(_LONGEST_EDGE * wavelength_m, np.sqrt(self.area_m2 / FEW_CELLS)))

    def _tessellate(self, cell_m: float) -> tuple[Reals, Indices]:
        vertices, faces = self.vertices_m, self.faces
        while halved := _halve_long_edges(vertices, faces, cell_m):
            vertices, faces = halved
            self._require_cells(len(faces))
        # Neighbours in the list are neighbours in space, so a block of unknowns has few cells.
        along = np.ptp(vertices, axis=0).argmax()
        return vertices, faces[np.argsort(vertices[faces, along].sum(axis=1), kind="stable")]

    def __repr__(self) -> str:
        size = text.numbers(np.ptp(self.vertices_m, axis=0))
        return f"<Mesh: {len(self.faces)} triangles, extent {size} m>"


def _read_triangles(path: PathLike) -> Reals:
    import trimesh

    file = as_path(path)
    if not file.is_file():
        raise FileError(f"{file}: no such file")
    memory.require_file(file, 10, "export a coarser mesh: it need only follow the outline")
    try:
        mesh = trimesh.load(file, force="mesh", process=False, skip_materials=True)
        corners = np.asarray(mesh.vertices, dtype=float)[mesh.faces]
    except Exception as error:  # trimesh's many parsers share no class of error
        raise FileError(f"{file}: cannot be read as a triangle mesh: {error}") from error
    if corners.ndim != 3 or not corners.size or not np.isfinite(corners).all():
        raise FileError(f"{file}: holds no triangles with finite corners")
    return corners


def _cleaned(vertices: Reals, faces: Indices) -> tuple[Reals, Indices]:
    vertices, joined = np.unique(vertices + 0.0, axis=0, return_inverse=True)
    faces = joined.ravel()[faces]
    faces = faces[np.sort(np.unique(np.sort(faces), axis=0, return_index=True)[1])]
    corners = vertices[faces]
    faces = faces[triangle_areas(corners) > 1e-12 * edge_lengths(corners).max(axis=1) ** 2]
    if not len(faces):
        raise InputError("no face of the mesh has any area")
    return vertices, faces


def _halve_long_edges(
    vertices: Reals, faces: Indices, limit_m: float
) -> tuple[Reals, Indices] | None:
    """Halve each long edge that is the longest of all its faces, so that neighbours still match."""
    _, first, edge = np.unique(edge_keys(faces), return_index=True, return_inverse=True)
    edge = edge.reshape(faces.shape)
    length = edge_lengths(vertices[faces]).ravel()[first]
    if length.max() <= limit_m:
        return None
    rank = np.argsort(np.argsort(length))[edge]
    chosen = length > limit_m
    chosen[edge[rank < rank.max(axis=1, keepdims=True)]] = False

    ends = faces.ravel()[first[chosen]], np.roll(faces, -1, axis=1).ravel()[first[chosen]]
    midpoints = (vertices[ends[0]] + vertices[ends[1]]) / 2
    split, side = np.nonzero(chosen[edge])
    middle = (len(vertices) - 1 + np.cumsum(chosen))[edge[split, side]]
    a, b, c = (faces[split, (side + step) % 3] for step in range(3))
    halves = np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)
    return np.vstack([vertices, midpoints]), np.vstack([np.delete(faces, split, axis=0), *halves])
