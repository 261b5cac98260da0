import numpy as np
import pytest
import trimesh

import fewfield as ff
import scans
from hertzian import C, relative_error

PAPERS_IGLOO = ff.Directions.igloo(2, 80)
METHODS = ["svd", "randomized", "structured"]
CAP, BALL = ff.Directions.igloo(9, 117), trimesh.creation.icosphere(1, 0.4)
PROBLEMS = {
    "mirrored plane": (ff.Plane((2, 1.3), (1, 2, 3), cell_m=0.25), CAP),
    "plane facing x": (ff.Plane((2, 1.5), normal=(1, 0, 0), cell_m=0.25), ff.Directions.igloo(10)),
    "tilted plane": (ff.Plane((2, 1.3), normal=(1, 2, 3), cell_m=0.3, quadrature_order=3), CAP),
    "repeated poles": (ff.Plane(1.5, cell_m=0.25), ff.Directions.equiangular(12, 90)),
    "box, planar": (ff.Box((1, 0.5, 0.3), cell_m=0.25), ff.Positions.planar(4, 0.25, 1)),
    "cylinder": (ff.Cylinder(0.3, 1, cell_m=0.25), ff.Positions.cylindrical(1.5, 3, 0.4)),
    "sphere": (ff.Sphere(0.5, cell_m=0.2), ff.Positions.spherical(2, ff.Directions.igloo(20))),
    "mesh, any points": (
        ff.Mesh(BALL.vertices, BALL.faces, cell_m=1),
        np.random.default_rng(0).uniform(1, 4, (200, 3)),
    ),
}


@pytest.mark.parametrize(
    ("size", "papers_order"),
    [((1, 64), 1214), ((2, 32), 936), ((4, 16), 796), (8, 726), (12, 1296), ((1.5, 2.25), 100)],
)
def test_orders_are_the_papers(size, papers_order):
    model = ff.ReducedModel(ff.Plane(size, cell_m=0.25), C, PAPERS_IGLOO)
    assert model.order == pytest.approx(papers_order, rel=0.12)


def test_bucci_order_and_sample_count():
    model = ff.ReducedModel(ff.Plane(0.12), C / 0.01, ff.Directions.igloo(30))
    assert (model.bucci_order(), model.bucci_order(1)) == (1382, 1152)
    assert model.sample_count(1.5) == np.ceil(1.5 * model.order)


@pytest.mark.parametrize("problem", PROBLEMS)
def test_three_routes_agree(problem):
    surface, layout = PROBLEMS[problem]
    exact, *others = (ff.ReducedModel(surface, C, layout, method=method) for method in METHODS)
    level_db = 20 * np.log10(exact.singular_values / exact.singular_values[0] + 1e-300)
    assert level_db[exact.order - 1] >= -50 > level_db[exact.order]
    for model in others:
        assert abs(model.order - exact.order) <= 2
        order = min(model.order, exact.order)
        ratio = model.singular_values[:order] / exact.singular_values[:order]
        assert np.abs(20 * np.log10(ratio)).max() < 0.5
        assert np.abs(model.basis.conj().T @ model.basis - np.eye(model.order)).max() < 1e-3
        strong = exact.basis[:, level_db[: exact.order] > -40]
        assert relative_error(model.basis @ (model.basis.conj().T @ strong), strong) < 0.05


def test_three_routes_reconstruct_alike(yagi):
    samples = yagi.samples(scans.even_on_sphere(yagi.points_m, 100))
    layout = ff.Positions.spherical(3, ff.Directions.igloo(10))
    models = [ff.ReducedModel(yagi.box(0.1), yagi.freq_hz, layout, method=m) for m in METHODS]
    errors = [yagi.far_enl_db(ff.reconstruct(samples, m, method="truncated")) for m in models]
    assert max(errors) < -55
    assert np.ptp(errors) < 1


def test_currents_radiate_their_modes():
    model = ff.ReducedModel(PROBLEMS["mirrored plane"][0], C, CAP)
    far = ff.Fit(model.surface, C, model.currents[:, 7], 0, 0).far_field(CAP.theta_deg, CAP.phi_deg)
    mode = model.singular_values[7] * model.basis[:, 7]
    assert relative_error(np.concatenate([far.e_theta[0], far.e_phi[0]]), mode) < 1e-4


def test_modes_of_a_sphere_come_in_the_shells_of_spherical_waves():
    """There are 2 (2 n + 1) waves of degree n, each degree weaker from a small sphere."""
    values = ff.ReducedModel(ff.Sphere(0.1), C, ff.Directions.igloo(10), 70).singular_values
    assert list(np.flatnonzero(values[1:] < 0.5 * values[:-1])[:3] + 1) == [6, 16, 30]


def test_wide_dynamic_range_takes_a_route_that_reaches_it():
    model = ff.ReducedModel(ff.Plane(1, cell_m=0.1), C, CAP, 150)
    assert model.method != "structured"
    assert model.singular_values[model.order - 1] / model.singular_values[0] < 1e-6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ff.ReducedModel(ff.Plane(1), [1e9, 2e9], CAP), "freq_hz must be one"),
        (lambda: ff.ReducedModel(ff.Plane(1), C, CAP, -50), "dynamic_range_db"),
        (lambda: ff.ReducedModel(ff.Plane(1), C, CAP, 150, method="structured"), "110 dB"),
        (lambda: ff.ReducedModel(ff.Plane(1), C, CAP, method="fast"), "method"),
        (lambda: ff.ReducedModel(ff.Plane(1), C, np.ones((4, 2))), "Directions, Positions"),
        (lambda: ff.ReducedModel(ff.Sphere(1), C, np.eye(3) / 2), "inside"),
        (lambda: ff.ReducedModel(ff.Cylinder(1, 3, axis=(1, 0, 0)), C, [1.4, 0, 0]), "inside"),
        (lambda: ff.ReducedModel(ff.Plane(900), C, ff.Directions.igloo(0.2)), "GB"),
        (
            lambda: ff.reconstruct(
                ff.FarField(1e9, 0, 0, 1, 0), ff.ReducedModel(ff.Plane(1), C, CAP)
            ),
            "reduced model at",
        ),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ff.FewfieldError, match=message):
        call()
