"""A feed for a paraboloid, optimised on a surrogate and checked in NEC-2: pip install ".[nec]".

The aim is that of Mutonkole (2016), section 4.4: the most aperture efficiency over a band, at a
half-angle of 49 degrees and with the cross-polar level under -30 dB.
"""

from functools import lru_cache

import numpy as np
from scipy.stats import qmc

import fewfield as ff
from fewfield.solvers import Wires
from fewfield.surrogates.design import optimize

FREQ_HZ = np.array([1.3e9, 1.4e9, 1.5e9])
HALF_ANGLE_DEG, CROSS_POLAR_DB = 49, -30
BOUNDS = {"spacing": (0.09, 0.15), "height": (0.02, 0.06), "bend_deg": (20, 80)}
UPPER = ff.Directions(np.arange(0, 91, 10)[:, None], np.arange(0, 360, 15))


def elements(spacing, height, bend_deg):
    """Two dipoles side by side, their arms bent towards each other. Lengths are in metres."""
    along, across = 0.035 * np.cos(np.radians(bend_deg)), 0.035 * np.sin(np.radians(bend_deg))
    x = np.array([-0.015 - along, -0.015, 0.015, 0.015 + along])
    y = spacing / 2 - np.array([across, 0, 0, across])
    dipoles = (np.column_stack([x, side * y, np.full(4, height)]) for side in (-1, 1))
    return [points[start : start + 2] for points in dipoles for start in range(3)]


def feed(**parameters):
    wires = Wires(elements(**parameters), 0.001, 5, ports=[1, 4], ground=True)
    return ff.Response(wires.solve(FREQ_HZ, UPPER).far_field)


@lru_cache(maxsize=1)
def lit(response):
    """Both figures come from one integration."""
    return response.far_field.illumination(HALF_ANGLE_DEG, "h")


def loss(response):
    return 1 - lit(response).aperture


def cross_polar_room_db(response):
    return CROSS_POLAR_DB - lit(response).cross_polar_db


def build(solver, count=40):
    """From the corners of the box and a Latin hypercube inside it."""
    corners = np.indices((2, 2, 2)).reshape(3, -1).T
    unit = np.vstack([corners, qmc.LatinHypercube(3, seed=0).random(count - 8)])
    points = qmc.scale(unit, *np.transpose(list(BOUNDS.values())))
    runs = [solver(**dict(zip(BOUNDS, point, strict=True))) for point in points]
    return ff.Surrogate.fit(dict(zip(BOUNDS, points.T, strict=True)), runs)


def design(model, solver=None):
    options = {"bounds": BOUNDS, "solver": solver, "margin": 0.2, "starts": 2}
    return optimize(model, loss, constraints=cross_polar_room_db, **options)


if __name__ == "__main__":
    model = build(feed)
    best = design(model, feed)
    print(model, best, f"{best.n_evaluations} evaluations of the model", sep="\n")
    for name, response in ("model", best.response), ("NEC-2", best.solved_response):
        figures = lit(response)
        print(name, "efficiency", figures.aperture.round(4), end=", ")
        print("cross-polar", figures.cross_polar_db.round(2), "dB")
