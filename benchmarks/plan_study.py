"""Plans against points that are even in direction from the antenna, with noise at -60 dB."""

import numpy as np
from scipy.spatial import KDTree

import fewfield as ff
import gauntlet
import hertzian
from hertzian import C, random_complex


def even_in_direction(points, count):
    """The points nearest to a Fibonacci spiral over the directions that they cover."""
    seen = points / np.linalg.norm(points, axis=1, keepdims=True)
    tree = KDTree(seen)
    reach = tree.query(seen, [5])[0][:, 0]
    for total in np.arange(count, 8 * count):
        steps = np.arange(total) + 0.5
        spiral = hertzian.spherical_axes(
            np.degrees(np.arccos(1 - 2 * steps / total)), 137.50776 * steps
        )[0]
        distances, nearest = tree.query(spiral)
        if len(chosen := np.unique(nearest[distances < reach[nearest]])) >= count:
            break
    return chosen


def gain_db(seed, within_deg=None):
    """How much lower the far field's error is by the plan, in the valid region or in a cone."""
    rng, scanner = np.random.default_rng(seed), ["plane", "cylinder", "sphere"][seed % 3]
    places, moments = gauntlet.dipole_antenna(rng, scanner == "plane" or seed % 2)
    size = 2 * np.abs(places).max(axis=0) + 0.4
    radius, sources = (
        np.linalg.norm(size) / 2,
        ff.Plane(size[:2]) if scanner == "plane" else ff.Box(size),
    )
    reach = {
        "plane": lambda: ff.Positions.planar(size.max() + 7, 0.25, 2),
        "cylinder": lambda: ff.Positions.cylindrical(radius + 1.5, 3 * (radius + 1.5), 0.3),
        "sphere": lambda: ff.Positions.spherical(radius + 1.5, ff.Directions.igloo(4)),
    }[scanner]()
    count = int(rng.uniform(1, 1.6) * (4 * sources.area_m2 + 60))
    cone = None if within_deg is None else ff.Directions.igloo(4, within_deg)
    planned = ff.plan(sources, C, reach, count, noise_db=-60, directions=cone)
    field = hertzian.near_field(C, places, moments, "electric", reach.points_m)
    values = np.einsum("pi,pci->pc", field, reach.polarization)
    values += 1e-3 / 2**0.5 * np.abs(values).max() * random_complex(rng, *values.shape)
    where = cone or ff.Directions.igloo(4)
    angles = where.theta_deg, where.phi_deg
    truth = ff.FarField(C, *angles, *hertzian.far_field(C, places, moments, "electric", *angles))
    found = [
        ff.reconstruct(ff.Plan(sources, C, reach, rows).samples(values[rows]), sources).far_field(
            *angles
        )
        for rows in (even_in_direction(reach.points_m, count), planned.indices)
    ]
    valid = np.ones(len(where), bool) if cone else found[0].supported
    return scanner, gauntlet.far_enl_db(truth, found[0], valid) - gauntlet.far_enl_db(
        truth, found[1], valid
    )
