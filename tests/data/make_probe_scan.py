"""Simulate probe_scan.npz with NEC-2: a Yagi scans an array, both in the model at every reading.

It also holds the pattern of an open-ended waveguide made of a wire grid.
The wavelength is 1 m. Run it from anywhere; it needs the extra ``[nec]``.
"""

from pathlib import Path

import numpy as np

import fewfield as ff
from fewfield.solvers.nec.engine import Engine

C = 299_792_458.0
RADIUS_M, SEGMENTS, LOAD_OHM = 0.003, 5, 50


def rods(lengths, centers):
    return np.array(centers)[:, None] + np.multiply.outer(lengths, [(-0.5, 0, 0), (0.5, 0, 0)])


# Three by three dipoles, turned to radiate both polarisations, with the beam 15 degrees off axis.
CENTERS = np.array([(x, y, 0) for x in (-0.6, 0, 0.6) for y in (-0.6, 0, 0.6)])
ARRAY = CENTERS[:, None] + 0.235 * np.outer((-1, 1), (np.cos(0.5), np.sin(0.5), 0))
DRIVES_V = np.exp(-2j * np.pi * np.sin(np.radians(15)) * CENTERS[:, 1])
YAGI = rods([0.47, 0.5, 0.43], [(0, 0, 0), (0, 0, -0.2), (0, 0, 0.2)])


def loaded(ends, ports):
    loads = [(port, LOAD_OHM) for port in ports]
    return ff.Wires(ends, RADIUS_M, SEGMENTS, ports=ports, loads=loads)


def reading(point, along, boresight):
    """The current in the probe's load."""
    frame = np.array([along, np.cross(boresight, along), boresight])
    both = loaded(np.vstack([ARRAY, point + YAGI @ frame]), range(len(ARRAY) + 1))
    return Engine(both._structure, C).drive(np.append(DRIVES_V, 0))[-1]


def scan(name, layout, boresights):
    points, vectors = layout.points_m.repeat(2, axis=0), layout.polarization.reshape(-1, 3)
    rows = zip(points, vectors, boresights.repeat(2, axis=0), strict=True)
    return {name: np.array([reading(*row) for row in rows], dtype=np.complex64)}


def pattern(name, wires, drives_v):
    far = wires.solve(C, ff.Directions.equiangular(10), drives_v=drives_v).far_field
    return {name: np.array([far.e_theta[0], far.e_phi[0]], dtype=np.complex64)}


def waveguide(a=0.76, b=0.34, length=2.0):
    """WR90 at 10 GHz, open at z = 0 and fed by a wire across it near its closed end."""
    shape = np.array([4, 8, 21])
    cell = np.array([b, a, length]) / shape

    def on_wall(node):
        return node[0] in (0, shape[0]) or node[1] in (0, shape[1]) or node[2] == 0

    edges = [
        (node, node + step)
        for node in map(np.array, np.ndindex(*shape + 1))
        for step in np.eye(3)
        if (node + step <= shape).all() and on_wall(node + step / 2)
    ]
    ends = np.array([[(0, 4, 3), (4, 4, 3)], *edges]) * cell - (b / 2, a / 2, length)
    # Wires of the same area as the walls that they stand for.
    radii = [RADIUS_M] + len(edges) * [cell.mean() / (2 * np.pi)]
    return ff.Wires(ends, radii, [SEGMENTS] + len(edges) * [1])


if __name__ == "__main__":
    plane = ff.Positions.planar(12, 0.5, 3)
    sphere = ff.Positions.spherical(4, ff.Directions.igloo(12))
    np.savez_compressed(
        Path(__file__).with_name("probe_scan.npz"),
        **scan("plane", plane, np.tile([0.0, 0, -1], (len(plane), 1))),
        **scan("sphere", sphere, -sphere.points_m / 4),
        **pattern("array", loaded(ARRAY, range(len(ARRAY))), DRIVES_V),
        **pattern("probe", loaded(YAGI, [0]), [1]),
        **pattern("waveguide", waveguide(), [1]),
    )
