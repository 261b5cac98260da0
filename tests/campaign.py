"""Folders of scans of dipole antennas, whose far fields are known."""

from pathlib import Path

import numpy as np

import fewfield as ff
from hertzian import C

ANTENNA = ff.Dipoles([(-0.1, 0, 0), (0.1, 0.05, 0), (0, -0.1, 0)], (1, 0, 0), "magnetic")


def moments(unit, freq_hz=C):
    """Nearly in phase, so that the beam lies in the valid region."""
    return (1 + 0.15 * np.random.default_rng(unit).normal(size=6).view(complex)) * freq_hz / C


def write_scan(path, unit, freq_hz=(C,), side=5, z_m=1.0):
    """A raster of side x side points in two polarisations, with noise at -70 dB."""
    xy = (np.indices((side, side)).reshape(2, -1).T - (side - 1) / 2) * 0.45
    points = np.column_stack([xy, np.full(len(xy), z_m)])
    values = np.array(
        [ANTENNA.near_field(f, moments(unit, f), points)[:, :2].ravel() for f in freq_hz]
    )
    noise = np.random.default_rng(unit).normal(size=(len(values), 4 * len(xy))).view(complex)
    values += 10 ** (-70 / 20) * np.abs(values).max() * noise
    vectors = np.tile(np.eye(3)[:2], (len(xy), 1))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    ff.write(ff.NearField(freq_hz, points.repeat(2, axis=0), vectors, values), path)


def write_scans(folder, count, **keywords):
    for unit in range(count):
        write_scan(Path(folder, f"unit{unit:03}.csv"), unit, **keywords)


def contents(folder):
    """The patterns and the summary, byte for byte."""
    return {path.name: path.read_bytes() for path in Path(folder).glob("[!.]*")}
