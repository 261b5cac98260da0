"""Seeded scans of many kinds, with their true errors. Constants are set on the even seeds alone.

A layout is points of a unit square, which a scanner wraps round an antenna.
"""

import time
import warnings
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

import fewfield as ff
import hertzian
import scans
from hertzian import C, random_complex, spherical_axes


def grid(rows, columns):
    return np.indices((rows, columns)).reshape(2, -1).T / (rows - 1, columns - 1)


def raster(rng, shape):
    return grid(*shape)


def shaken(rng, shape):
    places = grid(*shape + 2)
    return (places + rng.uniform(-0.3, 0.3, places.shape) / shape).clip(0, 1)


def sparse(rng, shape):
    return grid(*np.maximum(shape * rng.uniform(0.4, 0.8), 5).astype(int))


def scattered(rng, shape):
    return np.vstack([grid(2, 2), rng.random((int(shape.prod() * rng.uniform(0.25, 1)), 2))])


def rows(rng, shape):
    return grid(rng.integers(4, 9), 2 * shape[1])


def columns(rng, shape):
    return grid(2 * shape[0], rng.integers(5, 10))


def strip(rng, shape):
    places = grid(*shape)
    return places[
        np.abs(places[:, rng.integers(2)] - rng.uniform(0.3, 0.7)) > rng.uniform(0.05, 0.2)
    ]


def hole(rng, shape):
    places = grid(*shape)
    return places[np.hypot(*(places - rng.uniform(0.3, 0.7, 2)).T) > rng.uniform(0.1, 0.25)]


def clusters(rng, shape):
    centres = np.vstack([grid(3, 3), rng.random((rng.integers(10, 40), 2))])
    return np.abs(
        1 - np.abs(1 - centres.repeat(8, 0) - rng.normal(0, 0.015, (8 * len(centres), 2)))
    )


def twice(rng, shape):
    places = sparse(rng, shape)
    return np.vstack([places, places + rng.choice([0, 1e-3]) * rng.normal(size=places.shape)])


LAYOUTS = raster, sparse, scattered, rows, columns, strip, hole, clusters, twice


def spiral(rng, shape):
    steps = np.linspace(0, 1, shape.prod())
    places = 0.71 * steps**0.7 * np.exp(2j * np.pi * rng.uniform(3, 12) * steps)
    return np.column_stack([places.real, places.imag]).clip(-0.5, 0.5) + 0.5


def lattice(rng, shape):
    count = rng.integers(3, 7)
    return np.vstack([grid(count, 2 * shape[1]), grid(2 * shape[0], count)])


def dense_half(rng, shape):
    coarse = grid(*np.maximum(shape // rng.integers(2, 5), 4))
    return np.vstack([grid(*shape) * (1, 0.5), coarse[coarse[:, 1] > 0.5]])


def dropouts(rng, shape):
    places = grid(*shape)
    lost = KDTree(rng.random((rng.integers(3, 12), 2))).query(places)[0] < rng.uniform(0.05, 0.12)
    return places[~lost]


# No constant has been set on these.
OTHER_LAYOUTS = spiral, lattice, dense_half, dropouts


def on_sphere(places, radius):
    out, *across = spherical_axes(180 * places[:, 0], 355 * places[:, 1])
    return radius * out, np.stack(across, axis=1)


def on_cylinder(places, radius):
    out, *across = spherical_axes(90, 355 * places[:, 1])
    return radius * (out + np.outer(places[:, 0] - 0.5, (0, 0, 3))), np.stack(across, axis=1)


def on_plane(places, side, height):
    points = np.column_stack([side * (places - 0.5), np.full(len(places), height)])
    return points, np.broadcast_to(np.eye(3)[:2], (len(places), 2, 3))


def dipole_antenna(rng, beam):
    """The places and moments of a tapered, steered array along z, or of a few random dipoles."""
    if not beam:
        count = rng.integers(2, 12)
        return rng.uniform(-0.5, 0.5, (count, 3)) * rng.uniform(0.3, 1.2, 3), random_complex(
            rng, count, 3
        )
    shape = rng.integers(3, 8, 2)
    places = np.pad((grid(*shape) - 0.5) * (shape - 1) * rng.uniform(0.4, 0.55), ((0, 0), (0, 1)))
    taper = np.cos(places[:, :2] / shape * rng.uniform(0, 5)).prod(axis=1)
    taper = taper * np.exp(-2j * np.pi * places[:, :2] @ rng.uniform(-0.35, 0.35, 2))
    taper *= 1 + rng.choice([0, 0.1]) * random_complex(rng, len(taper))
    return places, np.outer(taper, [1, rng.choice([0, 0.2, 1j]), 0])


def closed_form(rng, scanner, off_centre=False):
    """The sources, the shape of a full raster, a reader of layouts, and the true far field."""
    places, moments = dipole_antenna(rng, beam := scanner == "plane" or rng.random() < 0.4)
    kind, size = rng.choice(["electric", "magnetic"]), 2 * np.abs(places).max(axis=0) + 0.4
    centre = rng.uniform(-0.8, 0.8, 3) * (1, 1, scanner != "plane") if off_centre else np.zeros(3)
    radius, places = np.linalg.norm(size) / 2 + np.linalg.norm(centre), places + centre
    sources = ff.Plane(size[:2], centre) if beam and scanner == "plane" else ff.Box(size, centre)
    lines = int(2 * np.pi * radius) + 6
    if scanner == "plane":
        side, height = size.max() + rng.uniform(4, 7), rng.uniform(1.5, 3)
        shape, wrap = np.full(2, int(side / 0.5) + 1), lambda at: on_plane(at, side, height)
    else:
        distance = radius + rng.uniform(0.7, 3)
        onto = on_sphere if scanner == "sphere" else on_cylinder
        shape, wrap = (
            np.array([lines + 4 * (onto is on_cylinder), 2 * lines - 4]),
            lambda at: onto(at, distance),
        )

    def read(layout):
        points, axes = wrap(layout)
        field = hertzian.near_field(C, places, moments, kind, points)
        return scans.Scan(C, points, axes, np.einsum("pi,pci->pc", field, axes))

    angles = (where := ff.Directions.igloo(4)).theta_deg, where.phi_deg
    return (
        sources,
        shape,
        read,
        ff.FarField(C, *angles, *hertzian.far_field(C, places, moments, kind, *angles)),
    )


@cache
def solved(name):
    """The same for an antenna of NEC-2, whose layouts fall on the grid that was solved."""
    whole = getattr(scans, name)()
    nodes = KDTree(grid(37, 72) if name == "yagi" else grid(55, 55))

    def read(layout):
        used = nodes.query(layout)[1]
        return scans.Scan(whole.freq_hz, whole.points_m[used], whole.axes[used], whole.values[used])

    if name == "yagi":
        return whole.box(0.1), np.array([12, 20]), read, whole.truth
    return ff.Box((1.45, 1.3, 0.05)), np.array([22, 22]), read, whole.truth


class Outcome(NamedTuple):
    name: str
    noise_db: float
    true_db: float
    error_db: float
    far_true_db: float
    far_error_db: float
    warned: tuple


def scan_of(seed, layouts=LAYOUTS, off_centre=False):
    """Its name, tight sources, the scan, other readings, their noise and the true far field."""
    rng = np.random.default_rng(seed)
    layout = layouts[seed // 2 % len(layouts)]
    scanner = rng.choice(
        ["plane", "cylinder", "sphere", "yagi", "array"], p=[0.35, 0.2, 0.3, 0.1, 0.05]
    )
    sources, shape, read, far = (
        solved(scanner) if scanner in ("yagi", "array") else closed_form(rng, scanner, off_centre)
    )
    unseen = rng.random((1500, 2))
    if scanner in ("sphere", "yagi"):  # evenly over its area
        unseen[:, 0] = np.arccos(1 - 2 * unseen[:, 0]) / np.pi
    scan, other, noise_db = read(layout(rng, shape)), read(unseen), rng.uniform(-80, -35)
    peak = max(np.abs(each.values).max() for each in (scan, other))
    for each in scan, other:
        each.values = each.values + peak * 10 ** (noise_db / 20) / 2**0.5 * random_complex(
            rng, *each.values.shape
        )
    return f"{seed} {scanner} {layout.__name__}", sources, scan, other, noise_db, far


def far_enl_db(truth, found, valid):
    parts = (np.stack([f.e_theta[0, valid], f.e_phi[0, valid]]) for f in (truth, found))
    return ff.enl_db(*parts) if valid.any() else np.nan


def case(seed, layouts=LAYOUTS, **options):
    name, sources, scan, other, noise_db, far = scan_of(seed, layouts)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        fit = ff.reconstruct(scan.samples(), sources, **options)
    found = fit.far_field(far.theta_deg, far.phi_deg)
    far_true_db = far_enl_db(far, found, found.supported)
    figures = noise_db, other.scan_enl_db(fit), fit.error_db[0], far_true_db, fit.far_error_db[0]
    kinds = tuple(each.message.kind for each in warned)
    return Outcome(name, *map(float, figures), kinds)


def summary(outcomes):
    """The shares of cases that break each promise, and the worst silent underestimate in dB."""
    silent = np.array([not each.warned for each in outcomes])
    sound = np.array([each.true_db < each.noise_db + 4 for each in outcomes])
    over = np.array(
        [(each.error_db - each.true_db, each.far_error_db - each.far_true_db) for each in outcomes]
    )
    lowest, highest = np.nanmin(over, axis=1), np.nanmax(over, axis=1)
    return {
        "too_low": float(np.mean(silent & (lowest < -4))),
        "worst_db": float(-lowest[silent].min()),
        "too_high": float(np.mean(highest > 10)),
        "false_alarms": float(np.mean(~silent[sound])),
        "warned": float(np.mean(~silent)),
    }


def without_a_surface(seed):
    """Of a well-sampled scan, off centre for every other seed: its name, what is found for it, the
    loss in dB against the tight surface, and the ratio of the times."""
    name, tight, scan, _, _, far = scan_of(seed, [(raster, shaken)[seed // 4 % 2]], seed // 2 % 2)
    samples, found, seconds = scan.samples(), [], []
    for sources in tight, None:
        start = time.perf_counter()
        with warnings.catch_warnings(action="ignore"):
            fit = ff.reconstruct(samples, sources)
        seconds.append(time.perf_counter() - start)
        found.append(fit.far_field(far.theta_deg, far.phi_deg))
    best_db, own_db = (far_enl_db(far, each, found[0].supported) for each in found)
    return name, fit.sources, own_db - best_db, seconds[1] / seconds[0]
