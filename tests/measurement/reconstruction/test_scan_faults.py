"""Warnings that name a fault of the scan, and holes in the valid region."""

import warnings

import numpy as np
import pytest

import fewfield as ff
import horn
from hertzian import C

POINTS = horn.raster()


def kinds(scan, sources=horn.PLANE):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ff.reconstruct(scan, sources)
    return [each.message.kind for each in caught]


@pytest.mark.parametrize("count", [200, 210, 400])
@pytest.mark.parametrize("axes", [(1,), (0, 1)])
def test_an_aborted_scan(count, axes):
    assert kinds(horn.scan(POINTS[:count], axes=axes)) == ["scan_aborted"]


def test_an_aborted_scan_filled_up_with_zeros():
    scan = horn.scan(POINTS, axes=(1,))
    values = scan.values * (np.arange(len(POINTS)) < 300)
    assert kinds(ff.NearField(C, POINTS, (0, 1, 0), values)) == ["scan_aborted"]


def test_an_aborted_sphere_and_a_whole_one():
    where = ff.Positions.spherical(4, ff.Directions.equiangular(10))
    values = np.einsum("pi,pci->pc", horn.field(where.points_m), where.polarization).ravel()
    parts = where.points_m.repeat(2, axis=0), where.polarization.reshape(-1, 3), values
    box = ff.Box((3.3, 2.5, 0.3))
    assert kinds(ff.NearField(C, *parts), box) == []
    assert kinds(ff.NearField(C, *(part[:700] for part in parts)), box) == ["scan_aborted"]


@pytest.mark.parametrize("noise_db", [-40, -55, -70])
def test_currents_that_hide_a_small_surface_and_the_advice(noise_db):
    scan = horn.scan(horn.raster(27, z=3.3), axes=(1,), noise_db=noise_db)
    with pytest.warns(ff.FewfieldWarning, match="surface is too small") as caught:
        ff.reconstruct(scan, ff.Plane(0.72 * horn.SIZE))
    advised = eval(str(caught[0].message).split(": ")[1].split(" explains")[0], vars(ff))
    assert horn.coverage(ff.reconstruct(scan, advised))[0] > 0.9


@pytest.mark.parametrize("count", [25, 51])
def test_a_hole_leaves_the_valid_region(count):
    points = horn.raster(count, 12 / (count - 1))
    points = points[np.hypot(points[:, 0] - 3.2, points[:, 1]) > 1.5]
    with warnings.catch_warnings(action="ignore"):
        fit = ff.reconstruct(horn.scan(points, axes=(1,)), horn.PLANE)
    assert fit.far_field(52, [0, 90, 180, 270]).supported.tolist() == [False, True, True, True]


@pytest.mark.parametrize("kept", ["lines", "strip", "corner"])
def test_a_live_scan_that_is_told_an_uneven_layout_knows_its_error(kept):
    x, y, _ = POINTS.T
    told = {"lines": np.arange(441) // 21 % 5 == 0, "strip": abs(x) > 1.2, "corner": x + y < 0}[
        kept
    ]
    order = np.random.default_rng(0).permutation(np.flatnonzero(told))
    values = horn.scan(POINTS).values.reshape(-1, 2)
    live = ff.LiveScan(horn.PLANE, C, POINTS, -50)
    live.tell(order, values[order])
    with warnings.catch_warnings(action="ignore"):
        found = live.fit().near_field(POINTS[~told])[0, :, :2]
    true_db = 20 * np.log10(np.abs(found - values[~told]).mean() / np.abs(values).max())
    assert -4 < live.error_db[0] - true_db < 15
    assert not live.converged or true_db < -46
