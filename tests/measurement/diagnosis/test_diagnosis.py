import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import fewfield as ff
import hertzian
import scans

FREQ = hertzian.C  # a wavelength of 1 m
SKY = ff.Directions.igloo(10, 80)
PLACES = 0.6 * np.indices((4, 4, 1)).reshape(3, -1).T - [0.9, 0.9, 0]
STEERED = np.exp(-2j * PLACES[:, 0])
# The offsets, moments and kind of the dipoles that make up an element.
LINE, SQUARE = np.linspace(-0.2, 0.2, 5), np.indices((4, 4, 1)).reshape(3, -1).T - [1.5, 1.5, 0]
ELEMENTS = {
    "dipole": (np.outer(LINE, [1, 0, 0]), np.outer(np.cos(6.28 * LINE), [1, 0, 0]), "electric"),
    "over ground": ([[0, 0, 0.25], [0, 0, -0.25]], [[0, 1, 0], [0, -1, 0]], "electric"),
    "circular patch": (0.12 * SQUARE, np.tile([1, 1j, 0], (16, 1)), "magnetic"),
    "horn": (0.3 * SQUARE, np.tile([0, 1, 0], (16, 1)), "magnetic"),
}


def pattern(weights, element="dipole", places=PLACES, turns=None, noise=1e-3, sky=SKY):
    offsets, moments, kind = ELEMENTS[element]
    turns = [np.eye(3)] * len(places) if turns is None else turns
    where = np.vstack([p + offsets @ t.T for p, t in zip(places, turns, strict=True)])
    moments = np.vstack([w * (moments @ t.T) for w, t in zip(weights, turns, strict=True)])
    field = np.array(hertzian.far_field(FREQ, where, moments, kind, sky.theta_deg, sky.phi_deg))
    field += (
        noise * abs(field).max() * hertzian.random_complex(np.random.default_rng(1), *field.shape)
    )
    return ff.FarField(FREQ, sky.theta_deg, sky.phi_deg, *field)


def spoiled(weights):
    factors = np.ones(len(weights), dtype=complex)
    factors[[2, 5, 11]] = 0.25j, np.exp(0.8j), 0.5
    return weights * factors


def error(found, truth):
    """The worst, after one common factor, against the median."""
    factor = np.vdot(found, truth) / np.vdot(found, found)
    return abs(factor * found - truth).max() / np.median(abs(truth))


def test_failed_elements_of_the_simulated_array(fullwave_data):
    fault, good = (np.load(fullwave_data / f"array8x8_{n}.npz") for n in ("fault", "healthy"))
    points, places = fault["points_m"], fault["element_positions_m"]
    planned = 4 * ff.plan(ff.Plane(1.5, cell_m=0.15), 1e9, points[::4], 200).indices
    axes = np.broadcast_to(np.eye(3)[:2], (len(points), 2, 3))
    bad, healthy = (
        scans.Scan(1e9, points, axes, data["e_xyz"][:, :2]).samples(planned)
        for data in (fault, good)
    )
    for reference in ({"nominal": fault["nominal_excitation_v"]}, {"healthy": healthy}):
        found = ff.diagnose(bad, places, **reference)
        assert fault["element_index"][found.outliers].tolist() == [[2, 5], [6, 1]]
        assert error(found.excitations[0], fault["port_current_a"]) < 0.05


@pytest.mark.parametrize("element", ELEMENTS)
def test_any_type_of_element(element):
    places = PLACES * (2.2 if element == "horn" else 1)
    nominal = STEERED * (1 - 0.3 * PLACES[:, 1] ** 2)
    found = ff.diagnose(pattern(spoiled(nominal), element, places), places, nominal=7j * nominal)
    assert found.outliers.tolist() == [2, 5, 11]
    assert error(found.excitations[0], spoiled(nominal)) < 0.02
    assert found.departure[0, 11] == pytest.approx(0.5, abs=0.02)


def test_coupled_wires_in_a_line():
    pytest.importorskip("PyNEC")
    places = np.outer(np.arange(10) - 4.5, [0, 0.5, 0])
    ends = places[:, None] + [[-0.235, 0, 0], [0.235, 0, 0]]
    wires = ff.Wires(ends, 0.002, 7, ports=range(10), loads=[(n, 50) for n in range(10)])
    good, bad = (
        wires.solve(FREQ, SKY, drives_v=v).far_field
        for v in (np.ones(10), 1.0 * (np.arange(10) != 3))
    )
    assert ff.diagnose(bad, places, healthy=good).outliers.tolist() == [3]


def test_turned_elements():
    turns = Rotation.from_rotvec(np.outer(np.arange(16), [0, 0, np.pi / 2])).as_matrix()
    far = pattern(spoiled(STEERED), turns=turns)
    found = ff.diagnose(far, PLACES, nominal=STEERED, orientations=turns[:, :, 0])
    assert found.outliers.tolist() == [2, 5, 11]


def test_magnitudes_alone_from_a_fit():
    fit = ff.reconstruct(pattern(spoiled(STEERED)), ff.Plane(2.6, cell_m=0.3))
    found = pickle.loads(pickle.dumps(ff.diagnose(fit, PLACES)))
    assert "outliers [2, 11]" in repr(found)


def test_deviation_is_the_scatter():
    found = ff.diagnose(pattern(STEERED, noise=0.01), PLACES, nominal=STEERED)
    assert not found.outliers.size
    assert 0.5 < np.sqrt(np.mean((found.departure / found.deviation) ** 2)) < 2


@settings(max_examples=3)
@given(st.integers(-100, 100), st.floats(0.01, 100))
def test_units_do_not_matter(power, size):
    far = pattern(spoiled(STEERED))
    field = np.array([far.e_theta, far.e_phi]) * 10.0**power
    scaled = ff.FarField(FREQ / size, far.theta_deg, far.phi_deg, *field)
    assert error(ff.diagnose(scaled, size * PLACES).excitations[0], spoiled(STEERED)) < 0.02


def test_doubts():
    with pytest.warns(ff.FewfieldWarning, match="unexplained"):
        ff.diagnose(pattern(STEERED), PLACES[:6])
    with pytest.warns(ff.FewfieldWarning, match="could go unnoticed"):
        ff.diagnose(pattern(STEERED), PLACES, nominal=np.ones(16))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"nominal": np.ones(3)}, r"shape \(16,\)"),
        ({"nominal": np.zeros(16)}, "zero for every"),
        ({"nominal": STEERED, "healthy": 1}, "not both"),
        ({"healthy": 1}, "healthy must be"),
        ({"positions_m": PLACES[[0, 0, 1]]}, "same position"),
        ({"positions_m": PLACES[0]}, "two different"),
        ({"positions_m": np.outer(np.arange(2000), [1, 0, 0])}, "need 2012 or more"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ff.FewfieldError, match=message):
        ff.diagnose(pattern(STEERED), **{"positions_m": PLACES, **arguments})
