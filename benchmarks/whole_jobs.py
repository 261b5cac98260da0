"""Whole jobs with default settings. Each makes its data, and gives the work and its true error.

They use only released names, so `python whole_jobs.py measure NAME` times any installed release, in
a process of its own.
"""

import gzip
import json
import os
import sys
import time
import warnings
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from measuring import measured

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import fewfield as ff
import scans
from hertzian import C, random_complex


def lens_horn_scan(plane, band="x"):
    path = Path(os.environ["FEWFIELD_DATA"], f"measured/lens_horns/{band}_plane_{plane:02d}.txt.gz")
    with gzip.open(path, "rt") as file:
        rows = [line.rstrip(", \n").split(",") for line in file]
    freq = np.array(next(row for row in rows if row[0] == "Frequency")[4::2], float)
    table = np.array([row[1:] for row in rows if row[0].startswith("Point ")], float)
    points = (table[:, :3] * (1, 1, 0.95) + (0, 0, 50)) / 1000
    return ff.NearField(freq, points, (1, 0, 0), (table[:, 3::2] + 1j * table[:, 4::2]).T)


def other_plane_db(predicted, measured):
    """The mean over frequency of the ENL, after one complex factor for the drift between scans."""
    factors = np.vecdot(predicted, measured) / np.vecdot(predicted, predicted)
    return np.mean(
        [ff.enl_db(m, f * p) for m, f, p in zip(measured, factors, predicted, strict=True)]
    )


def lens_horn():
    """31 frequencies on 625 points, checked on the next plane."""
    scan, other = lens_horn_scan(2), lens_horn_scan(3)
    work = partial(ff.reconstruct, scan, ff.Plane(0.22))
    return work, lambda fit: other_plane_db(fit.near_field(other.points_m)[..., 0], other.values)


def sr40():
    """From its files to a pattern at steps of 2 degrees, checked on the full scan."""
    data, grid = Path(os.environ["FEWFIELD_DATA"]), ff.Directions.equiangular(2)

    def work():
        fit = ff.reconstruct(scans.sr40(data, "834pts").samples(), scans.sr40_mesh(data))
        fit.far_field(grid.theta_deg, grid.phi_deg)
        return fit

    return work, scans.sr40(data, "2p25deg").scan_enl_db


def simulated(antenna, moments, where, sources, directions):
    """Two readings at each position, with noise at -60 dB, checked in the far field."""
    field = antenna.near_field(C, moments, where.points_m)
    values = np.einsum("pi,pci->pc", field, where.polarization)
    scan = scans.Scan(C, where.points_m, where.polarization, values).samples(noise_db=-60)
    angles = directions.theta_deg, directions.phi_deg

    def error_db(fit):
        return ff.enl_db(antenna.far_field(C, moments, *angles), fit.far_field(*angles))[0]

    return partial(ff.reconstruct, scan, sources), error_db


def sunflower(count, radius):
    steps = np.arange(count) + 0.5
    places = radius * np.sqrt(steps / count) * np.exp(1j * np.pi * (3 - 5**0.5) * steps)
    return np.column_stack([places.real, places.imag])


def reflector():
    """The currents of physical optics on a paraboloid 25 wavelengths across, and its mesh."""
    from scipy.spatial import Delaunay

    def lifted(places):
        return np.column_stack([places, np.sum(places**2, axis=1) / 40 - 2])

    rim = 12.5 * np.exp(2j * np.pi * np.arange(160) / 160)
    corners = np.vstack([sunflower(2200, 12.2), np.column_stack([rim.real, rim.imag])])
    mesh, places = (
        ff.Mesh(lifted(corners), Delaunay(corners).simplices),
        lifted(sunflower(9000, 12.4)),
    )
    paths = np.linalg.norm(places - (0, 0, 8), axis=1)
    along = np.column_stack([np.ones(9000), np.zeros(9000), places[:, 0] / 20])
    moments = np.exp(-2j * np.pi * paths - np.sum(places[:, :2] ** 2, axis=1) / 130)
    steps = np.arange(2400) + 0.5
    even = ff.Directions(np.degrees(np.arccos(1 - steps / 1200)), 137.50776 * steps % 360)
    antenna, where = ff.Dipoles(places, along, "electric"), ff.Positions.spherical(20, even)
    return simulated(antenna, moments, where, mesh, ff.Directions.igloo(2))


def aperture(size, side, step, shake=0.0):
    """Magnetic dipoles 0.49 wavelengths apart, tapered and steered, under a raster of side^2."""
    count = round(2 * size)
    places = (
        np.indices((count, count, 1)).reshape(3, -1).T - [(count - 1) / 2] * np.array([1, 1, 0])
    ) * 0.49
    taper = np.cos(np.pi * places[:, :2] / (1.1 * size)).prod(axis=1)
    moments = taper * np.exp(-2j * np.pi * 0.2 * places[:, 0])
    points = ff.Positions.planar((side - 1) * step, step, z_m=5).points_m
    points = points + np.random.default_rng(0).uniform(-shake, shake, points.shape)
    where = ff.Positions(points, np.eye(3)[:2])
    antenna = ff.Dipoles(places, (1, 0, 0), "magnetic")
    return simulated(antenna, moments, where, ff.Plane(size), ff.Directions.igloo(1, 60))


def box(size=30, depth=5):
    """Two layers of dipoles with errors of phase, in a full spherical scan at half a wavelength."""
    count, rng = round(1.9 * size), np.random.default_rng(0)
    places = np.indices((count, count, 2)).reshape(3, -1).T / (count - 1, count - 1, 1) - 0.5
    places *= (size - 1, size - 1, depth - 1)
    taper = np.cos(np.pi * places[:, :2] / (1.1 * size)).prod(axis=1)
    moments = taper * np.exp(-2j * np.pi * places @ (0.2, 0, 0.98))
    moments *= 1 + 0.1 * random_complex(rng, len(places))
    radius = np.linalg.norm([size, size, depth]) / 2
    grid = ff.Directions.igloo(180 / np.ceil(2 * np.pi * radius + 10))
    antenna, where = (
        ff.Dipoles(places, (1, 0, 0), "electric"),
        ff.Positions.spherical(1.4 * radius, grid),
    )
    return simulated(antenna, moments, where, ff.Box((size, size, depth)), ff.Directions.igloo(2))


JOBS = {
    "lens_horn": lens_horn,
    "sr40": sr40,
    "reflector": reflector,
    "aperture_40": partial(aperture, 40, 142, 0.45),
    "aperture_40_displaced": partial(aperture, 40, 142, 0.45, 0.1),
    "aperture_100": partial(aperture, 100, 301, 0.45),
    "aperture_32": partial(aperture, 31.6, 95, 0.45),
    "box": box,
    "box_small": partial(box, 9.5, 1.6),
}


def measure(name, rounds=1):
    """The best time, the peak memory of the process, and the true and the estimated error."""
    work, error_db = JOBS[name]()
    with warnings.catch_warnings(record=True) as warned:
        seconds, peaks_gb, fits = zip(*(measured(work) for _ in range(int(rounds))), strict=True)
    return {
        "seconds": round(min(seconds), 3),
        "peak_gb": round(peaks_gb[0], 2),
        "true_db": round(float(error_db(fits[0])), 2),
        "estimate_db": round(fits[0].error_db.mean(), 2),
        "warnings": sorted({str(each.message)[:60] for each in warned}),
    }


def iterate(name, most):
    """How many steps the iterative method takes, if stopped at `most`, and the time of each."""
    (work, error_db), times, true_db = JOBS[name](), [], None

    def listen(task, done, total):
        if task.startswith("Iterating") and done < total:
            times.append(time.perf_counter())
        if len(times) == int(most):
            raise InterruptedError

    with suppress(InterruptedError), ff.on_progress(listen):
        true_db = round(float(error_db(work(method="iterative"))), 2)
    return {"steps": len(times), "seconds": round(np.diff(times).min(), 2), "true_db": true_db}


if __name__ == "__main__":
    print(json.dumps({"measure": measure, "iterate": iterate}[sys.argv[1]](*sys.argv[2:])))
