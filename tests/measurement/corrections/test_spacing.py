"""Scans at several distances."""

import numpy as np
import pytest

import fewfield as ff
import gauntlet
import horn
from hertzian import C


def planes(true_z, written_z):
    written = [horn.raster(15, 0.5, z) for z in written_z]
    moves = np.subtract(true_z, written_z)
    return [
        horn.scan(points, moves=(0, 0, move), axes=(1,), seed=seed)
        for seed, (points, move) in enumerate(zip(written, moves, strict=True))
    ]


def test_a_wrong_spacing_is_named_and_can_be_corrected():
    scans = planes((2, 3.45, 4.85), (2, 3.5, 5))
    with pytest.warns(ff.FewfieldWarning, match="at 0.95") as warned:
        ff.reconstruct(scans, horn.PLANE)
    assert [each.message.kind for each in warned] == ["spacing"]
    fit = ff.reconstruct(scans, correct="spacing")
    assert fit.corrections[0]["spacing_ratio"] == pytest.approx(0.95, abs=0.001)
    assert fit.noise_db[0] < -56


def test_the_radius_of_a_second_sphere():
    points, axes = gauntlet.on_sphere(gauntlet.grid(15, 26), 1)
    scans = [
        ff.NearField(
            C,
            written * points.repeat(2, axis=0),
            axes.reshape(-1, 3),
            np.einsum("pci,pi->pc", axes, horn.field(true * points)).ravel(),
        )
        for written, true in [(3, 3), (5, 5.2)]
    ]
    fit = ff.reconstruct(scans, ff.Box((3.2, 2.4, 0.2), cell_m=0.4), correct="spacing")
    assert fit.corrections[0]["spacing_ratio"] == pytest.approx(1.1, abs=0.003)


def test_scans_that_cannot_be_joined():
    near, far = planes((2, 3), (2, 3))
    other = ff.NearField(2 * C, far.points_m, far.polarization, far.values)
    for scans, message in ([near, other], "frequencies"), ([near, 3], "NearField"), ([], "scans"):
        with pytest.raises(ff.FewfieldError, match=message):
            ff.reconstruct(scans, horn.PLANE)


def test_the_measured_horn(public_data):
    scans = [ff.read(public_data / f"measured/lens_horns/k_plane_0{n}.txt.gz") for n in (1, 8)]
    fit = ff.reconstruct([s.select(18e9) for s in scans], ff.Plane(0.11), correct="spacing")
    assert fit.corrections[0]["spacing_ratio"] == pytest.approx(0.95, abs=0.01)
