"""Measuring time and memory, and jobs that run in a process of their own for that."""

import time
import tracemalloc
from pathlib import Path

import numpy as np

import fewfield as ff
import scans
from hertzian import C


def traced(job):
    """Its result, and the most bytes that Python and NumPy held for it at once."""
    tracemalloc.start()
    result, peak = job(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, peak


def measured(job, arguments):
    start = time.perf_counter()
    result = job(*arguments)
    seconds = time.perf_counter() - start
    # getrusage would report the parent's peak, which a child inherits.
    peak_kb = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    return seconds, int(peak_kb) * 1024 / 1e9, result


def sr40(public_data, surface):
    """From the files to a pattern at steps of 2 degrees."""
    scan = scans.sr40(public_data, "834pts")
    sources = scans.sr40_mesh(public_data) if surface == "mesh" else scan.box(0)
    fit, grid = ff.reconstruct(scan.samples(), sources), ff.Directions.equiangular(2)
    fit.far_field(grid.theta_deg, grid.phi_deg)
    return fit


def large_aperture():
    """80 x 80 dipoles on 40 x 40 wavelengths, read in x and y at 20,164 points, with noise."""
    places = np.indices((80, 80, 1)).reshape(3, -1).T * 0.49 - (19.355, 19.355, 0)
    antenna = ff.Dipoles(places, (1, 0, 0), "magnetic")
    taper = np.cos(np.pi * places[:, :2] / 44).prod(axis=1)
    moments = taper * np.exp(-2j * np.pi * 0.2 * places[:, 0])
    raster = ff.Positions.planar(141 * 0.45, 0.45, z_m=5)
    values = antenna.near_field(C, moments, raster.points_m)[:, :2]
    scan = scans.Scan(C, raster.points_m, raster.polarization, values).samples(noise_db=-60)
    fit, front = ff.reconstruct(scan, ff.Plane(40)), ff.Directions.igloo(1, 60)
    angles = front.theta_deg, front.phi_deg
    error_db = ff.enl_db(antenna.far_field(C, moments, *angles), fit.far_field(*angles))[0]
    return {"estimate_db": fit.error_db[0].round(1), "far_field_db": error_db.round(1)}
