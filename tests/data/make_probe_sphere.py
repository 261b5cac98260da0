"""Simulate probe_sphere.npy: the Yagi and the array of make_probe_scan.py, on full spheres."""

from pathlib import Path

import numpy as np
from make_probe_scan import reading

import fewfield as ff


def scan(radius_m):
    layout = ff.Positions.spherical(radius_m, ff.Directions.equiangular(10))
    rows = zip(layout.points_m.repeat(2, axis=0), layout.polarization.reshape(-1, 3), strict=True)
    return [reading(point, along, -point / radius_m) for point, along in rows]


if __name__ == "__main__":
    np.save(
        Path(__file__).with_name("probe_sphere.npy"), np.array([scan(4), scan(2.5)], np.complex64)
    )
