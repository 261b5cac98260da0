"""Each fast operator against the direct sum, over its tolerances, and against its own adjoint."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fewfield as ff
from fewfield.measurement.readings import layout_probes
from fewfield.sources.operators import radiation as direct_sums
from fewfield.sources.operators.convolution import Convolution
from fewfield.sources.operators.fastest import fastest
from fewfield.sources.operators.radiation import radiation
from fewfield.sources.operators.skeleton import Skeleton
from fewfield.sources.operators.spherical_waves import SphericalExpansion
from hertzian import C, random_complex, relative_error

RNG = np.random.default_rng(0)
RASTER = ff.Positions.planar((7, 5), 0.47, 3).points_m + np.array([0.3, -0.4, 0])
SHAKEN = RASTER + RNG.uniform(-0.1, 0.1, RASTER.shape)
TURN = np.linalg.qr(RNG.normal(size=(3, 3)))[0]
XY, PLANE = np.eye(3)[:2], ff.Plane((3.1, 2.3), (0.2, 0.1, 0), cell_m=0.4)
BOX = ff.Box((2.2, 1.7, 0.7), (0.3, 0, -0.1), cell_m=0.4)
SPHERE, PROBE = ff.Positions.spherical(6, ff.Directions.igloo(15)), ff.Probe.waveguide(0.76, 0.34)
CASES = {
    "raster": (Convolution, PLANE, ff.Positions(RASTER, XY), None),
    "displaced": (Convolution, PLANE, ff.Positions(SHAKEN, XY), None),
    "close": (Convolution, PLANE, ff.Positions(RASTER * (1, 1, 0.45), XY[:1]), None),
    "two planes": (Convolution, PLANE, ff.Positions(np.vstack([RASTER, 2 * RASTER]), XY), None),
    "any polarisation": (Convolution, PLANE, ff.Positions(RASTER, TURN), None),
    "turned, from behind": (
        Convolution,
        ff.Plane(2.5, normal=TURN[2], x_axis=TURN[0], cell_m=0.4),
        ff.Positions(-SHAKEN @ TURN, TURN[:2]),
        None,
    ),
    "box": (Convolution, BOX, ff.Positions(RASTER[:, ::-1] * (1.5, 1, 1), np.eye(3)[1:]), None),
    "planar probe": (Convolution, PLANE, ff.Positions(RASTER, XY), PROBE),
    "sphere": (SphericalExpansion, BOX, SPHERE, None),
    "cylinder": (SphericalExpansion, ff.Sphere(0.8), ff.Positions.cylindrical(4, 9, 1), None),
    "far": (SphericalExpansion, BOX, ff.Directions.equiangular(15), None),
    "spherical probe": (SphericalExpansion, BOX, SPHERE, PROBE),
    "dipoles": (SphericalExpansion, ff.Dipoles(XY, (0, 0, 1), "magnetic"), SPHERE, None),
}


def operators(name, tolerance):
    kind, sources, layout, probe = CASES[name]
    direct = radiation(sources, C, layout_probes(layout, probe))
    return direct, kind(direct, tolerance)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-5, 1e-7])
@pytest.mark.parametrize("name", CASES)
def test_it_is_the_direct_sum_and_its_adjoint_is_exact(name, tolerance):
    direct, fast = operators(name, tolerance)
    y, x = (random_complex(np.random.default_rng(1), size) for size in direct.shape)
    found, wanted, back = fast.forward(x), direct.forward(x), fast.adjoint(y)
    assert np.linalg.norm(found - wanted) < 3 * tolerance * np.linalg.norm(wanted)
    rounding = (1e-6 if tolerance > 2e-6 else 1e-11) * np.linalg.norm(y) * np.linalg.norm(found)
    assert abs(np.vdot(y, found) - np.vdot(back, x)) < rounding


@settings(max_examples=6)
@given(
    st.integers(0, 999), st.floats(1e-3, 1e3), st.sampled_from([Convolution, SphericalExpansion])
)
def test_any_unit_and_place(seed, unit, kind):
    rng = np.random.default_rng(seed)
    centre = rng.uniform(-20, 20, 3)
    plane = ff.Plane(
        unit * rng.uniform(1, 2, 2), unit * centre, cell_m=unit * rng.uniform(0.2, 0.5)
    )
    direct = radiation(
        plane, C / unit, layout_probes(ff.Positions(unit * (SHAKEN + centre + (0, 0, 1)), XY))
    )
    x = random_complex(rng, direct.shape[1])
    assert np.linalg.norm(
        kind(direct, 1e-5).forward(x) - direct.forward(x)
    ) < 3e-5 * np.linalg.norm(direct.forward(x))


def test_the_choice_goes_by_shape_and_size():
    def chosen(sources, layout):
        return type(fastest(radiation(sources, C, layout_probes(layout)))).__name__

    raster, sphere = (
        ff.Positions.planar(30, 0.5, 3),
        ff.Positions.spherical(14, ff.Directions.igloo(2)),
    )
    assert chosen(ff.Plane(20), raster) == chosen(ff.Box((20, 20, 0.3)), raster) == "Convolution"
    assert chosen(ff.Box((12, 12, 3)), sphere) == "SphericalExpansion"
    assert (
        chosen(PLANE, ff.Positions(RASTER, XY))
        == chosen(ff.Sphere(8, (0, 0, -6)), raster)
        == "Radiation"
    )


def test_the_far_field_of_a_large_closed_surface_is_the_sum(monkeypatch):
    fit = ff.Fit(BOX, C, random_complex(RNG, len(BOX._elements(C))), 0, 0)
    angles = np.arange(0, 181, 9)[:, None], np.arange(0, 360, 24)
    summed = fit.far_field(*angles)
    monkeypatch.setattr(direct_sums, "_GRID_SETUP", 0)
    assert -200 < ff.enl_db(summed, fit.far_field(*angles)) < -120


@pytest.mark.parametrize("name", ["displaced", "close", "turned, from behind", "planar probe"])
@pytest.mark.parametrize("unknowns", [slice(None), slice(3, None, 3)])
def test_the_skeleton_of_a_plane_gives_its_matrix(name, unknowns):
    direct = operators(name, 1e-3)[0]
    whole, plane = direct.currents.elements, CASES[name][1]
    standoff_m = np.abs(direct.probes.positions @ plane.normal).min() - direct.probe_reach_m
    skeleton = Skeleton(whole, whole.block(unknowns), C, standoff_m, None, complex)
    assert relative_error(skeleton.block(direct.probes), direct.block()[:, unknowns]) < 1e-6
