"""Simulate probe_waveguide.npz with NEC-2: open waveguides made of wire grids.

It then prints the table of sources/probes/waveguide.py, fitted to the guides named "fitted" alone.
The wavelength is 1 m. Run it from anywhere; it needs the extra ``[nec]`` and about 20 minutes.
"""

from pathlib import Path

import numpy as np
import scipy

import fewfield as ff
from fewfield.solvers.nec.engine import Engine
from fewfield.sources.probes import waveguide

C = 299_792_458.0
THETA_DEG = np.arange(0.0, 181, 5)
FEED_RADIUS_M = 0.003
# The closed end ripples the pattern by about 1 dB. A real probe's is behind absorber, so the
# ripple is averaged out over lengths that step its phase round the circle.
LENGTHS_M = (1.75, 2, 2.25, 2.5)

FITTED = [
    (a, a * ratio) for ratio in (0.4, 0.5) for a in (0.55, 0.6, 0.67, 0.75, 0.83, 0.91, 1, 1.1)
]
FITTED += [(a, a * ratio) for ratio in (0.3, 0.7, 1) for a in (0.55, 0.7, 0.9, 1.1)]
# WR90 at the ends and the middle of its band, WR42 and WR28 at an end, and two other shapes.
HELD_OUT = [np.array([0.02286, 0.01016]) * freq_hz / C for freq_hz in (8.2e9, 10.3e9, 12.4e9)]
HELD_OUT += [np.array([0.010668, 0.004318]) * 18e9 / C, np.array([0.007112, 0.003556]) * 40e9 / C]
HELD_OUT += [(0.8, 0.24), (0.7, 0.42)]


def wire_grid(a, b, length, cell_m):
    """Open at z = 0, and fed by a wire along x near its closed end."""
    shape = np.array([max(2, round(b / cell_m)), 2 * round(a / cell_m / 2), round(length / cell_m)])
    cell = np.array([b, a, length]) / shape
    feed = shape[1] // 2, round(0.25 / cell_m)
    ends, radii = [[(0, *feed), (shape[0], *feed)]], [FEED_RADIUS_M]
    for node in map(np.array, np.ndindex(*shape + 1)):
        for along, step in enumerate(np.eye(3)):
            walls = [
                axis
                for axis in range(3)
                if axis != along and (node[axis] == 0 or (axis < 2 and node[axis] == shape[axis]))
            ]
            if walls and node[along] < shape[along]:
                ends.append([node, node + step])
                # A wire has the area of the strip that it stands for, or the wall leaks.
                radii.append(np.mean([cell[3 - along - axis] for axis in walls]) / (2 * np.pi))
    segments = [5 if b > 0.2 else 3] + (len(ends) - 1) * [1]
    return ff.Wires(np.array(ends) * cell - (b / 2, a / 2, length), radii, segments)


def waves(engine, a, length):
    """The incident and reflected TE10 waves at the aperture, from E on the axis."""
    z, step = np.linspace(0.7 - length, -0.35, 15, retstep=True)
    engine._nec.ne_card(0, 1, 1, len(z), 0, 0, z[0], 0, 0, step)
    field = np.array(engine._nec.get_near_field_pattern(0).get_field_x())

    def fit(beta):
        return np.linalg.lstsq(np.exp(2j * np.pi * beta * np.outer(z, (-1, 1))), field)

    # A grid is a little wider, electrically, than solid walls.
    bounds = np.sqrt(1 - (0.5 / a) ** 2) * np.array([0.8, 1.2])
    return fit(scipy.optimize.minimize_scalar(lambda beta: fit(beta)[1][0], bounds=bounds).x)[0]


def solve(a, b, cell_m):
    """The reflection, and the E- and H-plane (2, N) scaled to 1 on boresight."""
    reflections, planes = [], []
    for length in LENGTHS_M:
        engine = Engine(wire_grid(a, b, length, cell_m)._structure, C)
        engine.drive(np.ones(1, complex))
        incident, reflected = waves(engine, a, length)
        e_theta, e_phi = engine.pattern([(theta, 0, 90, 2) for theta in THETA_DEG])
        reflections.append(reflected / incident)
        planes.append(np.array([e_theta[::2], -e_phi[1::2]]) / incident)
    total = np.sum(planes, axis=0)
    return np.mean(reflections), total / total[0, 0]


def simulate(name, sizes, cell_m):
    reflections, planes = zip(*(solve(a, b, cell_m) for a, b in sizes), strict=True)
    return {
        f"{name}_sizes": np.array(sizes),
        f"{name}_reflections": np.array(reflections, np.complex64),
        f"{name}_planes": np.array(planes, np.complex64),
    }


def fit_table(sizes, reflections, planes):
    """Weighted least squares: the admittance to the reflections, then the rim to the patterns."""
    a, b = sizes.T
    terms, theta = waveguide.monomials(a, b), np.radians(THETA_DEG)
    # The standard shapes count most.
    shares = np.where(np.abs(b / a - 0.45) < 0.1, 1, 0.3)
    admittances = waveguide.mode_admittance(a) * (1 - reflections) / (1 + reflections)
    column = np.linalg.lstsq(terms * shares[:, None], admittances * shares)[0]
    rows, targets = [], []
    for size, each, share, truth in zip(sizes, terms, shares, planes, strict=True):
        sources = waveguide.plane_terms(*size, theta)
        # Relative errors down to -20 dB, and mostly in front, where the antenna under test is.
        weights = share * np.interp(np.cos(theta), (-0.4, 0.1), (0.1, 1))
        weights = weights / np.maximum(np.abs(truth), 0.1)
        errors = ((sources - sources[:, :1, :1] * truth) * weights).reshape(len(sources), -1)
        rows.append(np.kron(each, errors[2:].T))
        targets.append(-errors[0] - each @ column * errors[1])
    rim = np.linalg.lstsq(np.vstack(rows), np.concatenate(targets))[0]
    return np.column_stack([column, rim.reshape(len(column), -1)])


if __name__ == "__main__":
    fitted = simulate("fitted", FITTED, 1 / 12)
    path = Path(__file__).with_name("probe_waveguide.npz")
    np.savez_compressed(path, **fitted, **simulate("held_out", HELD_OUT, 1 / 15))
    for row in fit_table(*fitted.values()):
        print(f"[{', '.join(f'{value:.4f}' for value in row)}],")
