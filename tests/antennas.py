"""Cheap wire antennas for NEC-2, each a function ``(**parameters) -> Response``.

Lengths are in metres, and the wavelength is 1 m unless `freq_hz`, one or several, says otherwise.
Segment counts are fixed, so responses are smooth in every parameter. The drive is 1 V.
`BOUNDS` has a box for each; any parameter may be left at its default.
"""

import numpy as np

from fewfield import Directions, FarField, Response
from fewfield.solvers.nec.wires import Wires

C = 299_792_458.0
COARSE = Directions.equiangular(20)
UPPER = Directions.equiangular(15, 90)


def rods(lengths, heights):
    """Wires along x, centred on the z axis."""
    return [[(-a / 2, 0, z), (a / 2, 0, z)] for a, z in zip(lengths, heights, strict=True)]


def chain(points):
    return np.stack([points[:-1], points[1:]], axis=1)


def dipole(length=0.48, radius=0.001, freq_hz=C, directions=COARSE):
    return Wires(rods([length], [0]), radius, 21).solve(freq_hz, directions)


def yagi(
    director=0.44, gap=0.2, driven=0.47, reflector=0.5, spacing=0.2, freq_hz=C, directions=COARSE
):
    """Four elements, beaming along +z. The directors resonate near 0.46."""
    ends = rods([driven, reflector, director, director], [0, -spacing, gap, 2 * gap])
    return Wires(ends, 0.003, 9).solve(freq_hz, directions)


def loop(circumference=1.1, aspect=1.0, freq_hz=C, directions=COARSE):
    """Sixteen sides in the x-y plane; an aspect other than 1 makes an ellipse of it."""
    turn = (np.arange(17) - 0.5) * np.pi / 8
    unit = np.column_stack([aspect**0.5 * np.cos(turn), aspect**-0.5 * np.sin(turn), 0 * turn])
    return Wires(chain(unit * circumference / (2 * np.pi)), 0.002, 1).solve(freq_hz, directions)


def helix(circumference=1.0, pitch=0.22, freq_hz=C, directions=UPPER):
    """Three right-handed turns over a ground plane."""
    turns, radius = np.arange(37) / 12, circumference / (2 * np.pi)
    x, y = radius * np.cos(2 * np.pi * turns), radius * np.sin(2 * np.pi * turns)
    points = np.vstack([(radius, 0, 0), np.column_stack([x, y, 0.05 + pitch * turns])])
    return Wires(chain(points), 0.003, 1, ground=True).solve(freq_hz, directions, z0_ohm=140)


def bow_tie(arm=0.15, flare_deg=30.0, freq_hz=C, directions=COARSE):
    """Two triangles in outline, their sides `flare_deg` off the axis."""
    ends = rods([0.09], [0])
    along, across = arm * np.cos(np.radians(flare_deg)), arm * np.sin(np.radians(flare_deg))
    corners = np.array([(0, 0, 0), (along, across, 0), (along, -across, 0), (0, 0, 0)])
    for side in (-1, 1):
        ends.extend(chain(side * np.add(corners, (0.045, 0, 0))))
    return Wires(ends, 0.0002, [3] + 6 * [5]).solve(freq_hz, directions)


def pair(length=0.48, spacing=0.25, other=0.46, freq_hz=C, directions=COARSE):
    """Two parallel dipoles with a port each, both driven."""
    ends = rods([length, other], [0, spacing])
    return Wires(ends, 0.002, 11, ports=[0, 1]).solve(freq_hz, directions)


def log_periodic(tau=0.85, sigma=0.12, freq_hz=1.3 * C, directions=COARSE):
    """Six elements for about 300 to 450 MHz, beaming along +z; solvable up to 750 MHz."""
    lengths = 0.55 * tau ** np.arange(6)
    ends = rods(lengths, np.r_[0, np.cumsum(2 * sigma * lengths[:-1])])
    feeder = [(wire, wire + 1, 80) for wire in range(5)]
    return Wires(ends, lengths / 300, 7, ports=[5], crossed_lines=feeder).solve(freq_hz, directions)


BOUNDS = {
    dipole: {"length": (0.4, 1.4), "radius": (0.0005, 0.004)},
    yagi: {
        "director": (0.40, 0.48),
        "gap": (0.12, 0.3),
        "driven": (0.44, 0.5),
        "reflector": (0.47, 0.55),
        "spacing": (0.15, 0.25),
        "freq_hz": (0.95 * C, 1.05 * C),
    },
    loop: {"circumference": (0.8, 1.6), "aspect": (0.7, 1.4)},
    helix: {"circumference": (0.8, 1.25), "pitch": (0.15, 0.3)},
    bow_tie: {"arm": (0.1, 0.25), "flare_deg": (20, 45)},
    pair: {"length": (0.42, 0.54), "spacing": (0.1, 0.6), "other": (0.42, 0.54)},
    log_periodic: {"tau": (0.8, 0.9), "sigma": (0.08, 0.16), "freq_hz": (C, 1.5 * C)},
}


def _fields(response):
    return np.hstack([response.far_field.e_theta, response.far_field.e_phi])


def pattern_error(predicted, truth):
    """The worst relative error over responses and their frequencies."""
    pairs = [(_fields(a), _fields(b)) for a, b in zip(predicted, truth, strict=True)]
    return max((np.linalg.norm(a - b, axis=1) / np.linalg.norm(b, axis=1)).max() for a, b in pairs)


def s_error(predicted, truth):
    return max(np.abs(a.s - b.s).max() for a, b in zip(predicted, truth, strict=True))


def with_noise(responses, share, seed=0):
    """Complex Gaussian noise, at this share of the RMS of each pattern and of each S."""
    rng = np.random.default_rng(seed)

    def noisy(values):
        noise = rng.normal(size=values.shape) + 1j * rng.normal(size=values.shape)
        return values + share * np.sqrt(np.mean(np.abs(values) ** 2) / 2) * noise

    def spoiled(response):
        far, (e_theta, e_phi) = response.far_field, np.hsplit(noisy(_fields(response)), 2)
        far = FarField(far.freq_hz, far.theta_deg, far.phi_deg, e_theta, e_phi)
        return Response(far, noisy(response.s))

    return [spoiled(response) for response in responses]


def grid(bounds, n):
    axes = np.meshgrid(*(np.linspace(*pair, n) for pair in bounds.values()), indexing="ij")
    return {name: axis.ravel() for name, axis in zip(bounds, axes, strict=True)}


def scattered(bounds, n, seed=0):
    rng = np.random.default_rng(seed)
    return {name: rng.uniform(*pair, n) for name, pair in bounds.items()}


def solve(antenna, points, **fixed):
    rows = zip(*points.values(), strict=True)
    return [antenna(**dict(zip(points, row, strict=True)), **fixed) for row in rows]


def tabulated(fullwave_folder):
    """The frequencies of the reference log-periodic, and a solver that looks them up."""
    data = dict(np.load(fullwave_folder / "lpda_band.npz"))

    def solver(freq_hz):
        row = np.searchsorted(data["freq_hz"], freq_hz)
        axes = data["freq_hz"][row], data["theta_deg"], data["phi_deg"]
        far = FarField.from_grid(*axes, data["e_theta"][row], data["e_phi"][row])
        return Response(far, data["s11"][row])

    return data["freq_hz"], solver
