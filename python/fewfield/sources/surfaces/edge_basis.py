"""Rooftop functions on quadrilaterals and RWG functions on triangles.

Each carries unit current density across one edge, out of one cell and into its neighbour. Piece p
of a cell belongs to its edge from corner p to corner p + 1.
"""

import numpy as np

from fewfield._support.arrays import Indices, Reals
from fewfield._support.constants import IMPEDANCE
from fewfield._support.errors import InputError
from fewfield.sources.elements import Elements

MAX_ORDER = 8


def edge_elements(vertices_m: Reals, faces: Indices, order: int) -> Elements:
    """Electric, then magnetic currents on every edge that two faces (n, 3) or (n, 4) share."""
    corners = vertices_m[faces]
    lengths = edge_lengths(corners)
    rule = _triangle_rule if faces.shape[1] == 3 else _quadrilateral_rule
    nodes, flux, areas = rule(corners, order)
    moments = flux * lengths[:, None, :, None]

    leaving, entering = _shared_edges(faces)
    if not len(leaving):
        raise InputError("no two faces of the mesh share an edge, so it can carry no current")
    energy = np.einsum("cnpi,cnpi,cn->cp", moments, moments, 1 / areas).ravel()
    unit = 1 / np.sqrt(energy[leaving] + energy[entering])
    factor = np.zeros(faces.size)
    factor[leaving], factor[entering] = unit, -unit
    columns = np.full((faces.size, 2), -1)
    columns[leaving] = columns[entering] = np.arange(2 * len(unit)).reshape(2, -1).T
    return Elements(
        nodes_m=np.ascontiguousarray(nodes),
        moments=np.ascontiguousarray(moments * factor.reshape(len(faces), 1, -1, 1)),
        columns=columns.reshape(*faces.shape, 2),
        units=np.concatenate([unit / IMPEDANCE, unit]),
        # Every point of a cell is this near to one of its nodes.
        clearance_m=float(lengths.max()) / min(order, 2),
    )


def edge_lengths(corners: Reals) -> Reals:
    """The length of each edge of each face, from its corners (n, corners, 3)."""
    return np.linalg.norm(np.roll(corners, -1, axis=1) - corners, axis=2)


def edge_keys(faces: Indices) -> Indices:
    """A number for each edge of each face, the same from both sides."""
    ends = np.roll(faces, -1, axis=1)
    return np.minimum(faces, ends) * (faces.max() + 1) + np.maximum(faces, ends)


def _shared_edges(faces: Indices) -> tuple[Indices, Indices]:
    """The two pieces of each basis function, as flat indices, in the order of the faces."""
    keys = edge_keys(faces).ravel()
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    place_on_edge = np.arange(len(keys)) - np.searchsorted(keys, keys)
    # Where more than two faces meet at an edge, they are joined in pairs.
    second = np.flatnonzero(place_on_edge % 2)
    second = second[np.argsort(order[second - 1])]
    return order[second - 1], order[second]


def gauss_legendre(order: int) -> tuple[Reals, Reals]:
    """Nodes and weights on 0..1."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def _square_rule(order: int) -> tuple[Reals, Reals, Reals]:
    nodes, weights = gauss_legendre(order)
    return np.repeat(nodes, order), np.tile(nodes, order), np.outer(weights, weights).ravel()


def _quadrilateral_rule(corners: Reals, order: int) -> tuple[Reals, Reals, Reals]:
    """Nodes, their moments for a unit current out through each edge, and their areas."""
    s, t, weights = _square_rule(order)
    nodes = np.stack([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t], axis=1) @ corners
    along_s = np.stack([t - 1, 1 - t, t, -t], axis=1) @ corners
    along_t = np.stack([s - 1, -s, s, 1 - s], axis=1) @ corners
    ramps = np.stack([t - 1, s, t, s - 1], axis=1) * weights[:, None]
    flux = np.stack([along_t, along_s, along_t, along_s], axis=2) * ramps[..., None]
    return nodes, flux, np.linalg.norm(np.cross(along_s, along_t), axis=2) * weights


def _triangle_rule(corners: Reals, order: int) -> tuple[Reals, Reals, Reals]:
    """As `_quadrilateral_rule`. Past three nodes, a square's rule is folded onto the triangle."""
    if order == 1:
        shares, weights = np.full((1, 3), 1 / 3), np.ones(1)
    elif order == 2:
        shares, weights = np.eye(3) / 2 + 1 / 6, np.full(3, 1 / 3)
    else:
        s, t, weights = _square_rule(order)
        shares, weights = np.stack([1 - s, s * (1 - t), s * t], axis=1), 2 * s * weights
    nodes = shares @ corners
    opposite = np.roll(corners, 1, axis=1)
    flux = (nodes[:, :, None] - opposite[:, None]) * weights[:, None, None] / 2
    return nodes, flux, triangle_areas(corners)[:, None] * weights


def triangle_areas(corners: Reals) -> Reals:
    """Areas of triangles (n, 3, 3)."""
    sides = corners[:, 1:] - corners[:, :1]
    return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
