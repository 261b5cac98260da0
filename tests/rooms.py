"""A Yagi of NEC-2 near a wall or a rod, at a wavelength of 1 m.

The echo comes back to the antenna and changes its currents, which no correction can undo.
"""

from functools import cache

import numpy as np
import PyNEC

import fewfield as ff
import gauntlet
import hertzian
from hertzian import C, random_complex

BOX = ff.Box((0.7, 0.2, 0.8), (0, 0, 0.1))
WIRES = [
    ((-a / 2, 0, z), (a / 2, 0, z)) for a, z in [(0.47, 0), (0.5, -0.2), (0.43, 0.2), (0.43, 0.4)]
]
# NEC-2 has its ground at z = 0, so the scene is turned and raised to make that a wall at y = -4.
WALL_M, TURN = 4.0, np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
DISTURBANCES = {
    "rod": ff.Cylinder(0.05, 2.6, (0, 2.2, 1.2), axis=(1, 0, 0)),
    "wall": ff.Plane((7, 7), (0, -WALL_M, 1), normal=(0, 1, 0)),
}
LAYOUTS = {
    "plane": gauntlet.on_plane(gauntlet.grid(17, 17), 7, 2.5),
    "sphere": gauntlet.on_sphere(gauntlet.grid(15, 28), 3.2),
}


def placed(points):
    return np.asarray(points) @ TURN.T + (0, 0, WALL_M)


@cache
def solved(layout, room=None):
    """The scan, with noise at -60 dB, and the currents on the antenna."""
    context, (points, axes) = PyNEC.nec_context(), LAYOUTS[layout]
    rod = [((-1.22, 2.2, 1.2), (1.22, 2.2, 1.2))] * (room == "rod")
    for tag, ends in enumerate(WIRES + rod, 1):
        count, radius = (9, 0.003) if tag <= len(WIRES) else (25, 0.02)
        context.get_geometry().wire(tag, count, *placed(ends).ravel(), radius, 1, 1)
    context.geometry_complete(int(room == "wall"))
    context.gn_card(1 if room == "wall" else -1, 0, 0, 0, 0, 0, 0, 0)
    context.ex_card(0, 1, 5, 0, 1, 0, 0, 0, 0, 0)
    context.fr_card(0, 1, 299.8, 0)
    fields = []
    for index, point in enumerate(placed(points)):
        context.ne_card(0, 1, 1, 1, *point, 0, 0, 0)
        found = context.get_near_field_pattern(index)
        fields.append([found.get_field_x()[0], found.get_field_y()[0], found.get_field_z()[0]])
    values = np.einsum("pi,pci->pc", np.array(fields) @ TURN, axes).ravel()
    values += (
        1e-3 / 2**0.5 * np.abs(values).max() * random_complex(np.random.default_rng(0), len(values))
    )
    scan = ff.NearField(C, points.repeat(2, axis=0), axes.reshape(-1, 3), values)
    return scan, np.array(context.get_structure_currents(0).get_current())[: 9 * len(WIRES)]


def error_db(fit, room=None):
    """Against NEC-2's far field of the antenna alone, or of the currents that it has in a room."""
    truth = ff.Wires(WIRES, 0.003, 9).solve(C, ff.Directions.igloo(5)).far_field
    starts, ends = np.swapaxes(WIRES, 0, 1)
    steps = (ends - starts)[:, None] / 9
    places = (starts[:, None] + (np.arange(9)[:, None] + 0.5) * steps).reshape(-1, 3)
    change = (solved("plane", room)[1] - solved("plane")[1])[:, None] * steps.repeat(9, 0)[:, 0]
    angles = truth.theta_deg, truth.phi_deg
    truth += ff.FarField(C, *angles, *hertzian.far_field(C, places, change, "electric", *angles))
    found = fit.far_field(truth.theta_deg, truth.phi_deg)
    return gauntlet.far_enl_db(truth, found, found.supported)
