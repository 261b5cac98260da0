import pickle
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import antennas
import fewfield as ff
from antennas import COARSE, C, rods
from fewfield.solvers.nec.wires import Wires

pytest.importorskip("PyNEC", reason="needs the extra nec")

DIPOLE = rods([0.48], [0])
PAIR = rods([0.48, 0.44], [0, 0.2])


def both(far):
    return np.array([far.e_theta, far.e_phi])


def error(got, expected):
    return np.linalg.norm(got - expected) / np.linalg.norm(expected)


def impedance(response):
    s = response.s[:, 0, 0]
    return 50 * (1 + s) / (1 - s)


def test_short_dipole_off_the_origin_has_the_closed_form():
    place, far_off = np.array([3.3, 2.2, 1.4]), ff.Directions.igloo(25)
    ends = place + np.outer([-0.01, 0.01], (0, 0, 1))
    far = Wires(ends, 1e-5, 11).solve(C, far_off).far_field
    # A capacitive current leads the voltage by 90 degrees, and the field leads it by as much.
    shape = -np.sin(np.radians(far.theta_deg))
    expected = ff.FarField(C, far.theta_deg, far.phi_deg, shape, 0 * shape).shifted(place)
    assert error(both(far) / np.abs(far.e_theta).max(), both(expected) / -shape.min()) < 1e-3


def test_half_wave_dipole_and_its_monopole():
    dipole = Wires([(0, 0, -0.25), (0, 0, 0.25)], 1e-6, 41).solve(C)
    assert abs(impedance(dipole)[0] - (73 + 42.5j)) < 5
    assert dipole.far_field.gain_dbi().max() == pytest.approx(2.15, abs=0.03)
    monopole = Wires([(0, 0, 0), (0, 0, 0.25)], 1e-6, 20, ports=[(0, 0)], ground=True)
    response = monopole.solve(C, ff.Directions([90, -90, 270, 120, -120], 0))
    assert impedance(response) == pytest.approx(impedance(dipole) / 2, rel=0.01)
    assert response.far_field.gain_dbi()[0] == pytest.approx(3 * [5.16] + 2 * [-300], abs=0.03)


@pytest.mark.parametrize(
    ("name", "lines", "port"),
    [("yagi_nearfield", [], 1), ("lpda_band", [(n, n + 1, 60) for n in range(14)], 14)],
)
def test_against_nec2c(fullwave_data, name, lines, port):
    data = np.load(fullwave_data / f"{name}.npz")
    cards = [line.split() for line in (fullwave_data / f"decks/{name}.nec").read_text().split("\n")]
    table = np.array([card[2:] for card in cards if card[:1] == ["GW"]], float)
    ends = table[:, 1:7].reshape(-1, 2, 3)
    wires = Wires(ends, table[:, 7], table[:, 0], ports=[port], crossed_lines=lines)
    directions = ff.Directions(data["theta_deg"][::3, None], data["phi_deg"][::3])
    # nec2c takes the speed of light to be 299.8e6.
    response = wires.solve(data["freq_hz"][::100] * C / 299.8e6, directions)
    expected = np.array([data["e_theta"], data["e_phi"]])[:, ::100, ::3, ::3]
    assert error(both(response.far_field).ravel(), expected.ravel()) < 5e-4
    assert np.abs(response.s.ravel() - data["s11"][::100]).max() < 5e-4
    assert response.far_field.radiated_power_w == pytest.approx(
        data["radiated_power_w"][::100], rel=1e-3
    )


def test_ports_superpose_and_powers_balance():
    wires = Wires(
        PAIR, 0.001, 21, ports=[0, 1], loads=[((0, 5), 40), (1, 20)], lines=[(0, 1, 300, 0.3)]
    )
    drives, z0, freq = np.array([2, -1j]), np.array([50, 75]), [280e6, 310e6]
    response = wires.solve(freq, COARSE, drives_v=drives, z0_ohm=z0)
    far, s = response.far_field, response.s
    each = [both(run.far_field) for run in wires.solve_ports(freq, COARSE)]
    assert error(both(far), np.tensordot(drives, each, 1)) < 1e-10
    assert np.abs(s[:, 0, 1] - s[:, 1, 0]).max() < 1e-3
    assert far.power_w() == pytest.approx(far.radiated_power_w, rel=0.01)
    assert (far.radiated_power_w < 0.9 * far.accepted_power_w).all()
    waves = np.linalg.solve(np.eye(2) + s, drives / np.sqrt(z0))
    reflected = np.linalg.norm(s @ waves[..., None], axis=(1, 2)) ** 2 / 2
    assert far.incident_power_w == pytest.approx(np.linalg.norm(waves, axis=1) ** 2 / 2)
    assert far.accepted_power_w == pytest.approx(far.incident_power_w - reflected)


def test_a_matched_port_is_a_load_and_loads_add_in_series():
    two = Wires(PAIR, 0.001, 11, ports=[0, (1, 3)]).solve(C, pattern=False)
    one = Wires(PAIR, 0.001, 11, loads=[((-1, -8), 50)]).solve(C, pattern=False)
    assert two.far_field is None
    assert one.s[0, 0, 0] == pytest.approx(two.s[0, 0, 0], abs=1e-9)
    loaded = Wires(DIPOLE, 0.001, 11, loads=[(0, 5, 1e-8, 1e-11), (0, 3 - 2j)]).solve(C, COARSE)
    s = 2j * np.pi * C
    added = impedance(loaded) - impedance(Wires(DIPOLE, 0.001, 11).solve(C, COARSE))
    assert added[0] == pytest.approx(8 - 2j + s * 1e-8 + 1 / (s * 1e-11))


@settings(max_examples=10)
@given(st.floats(-3, 3), st.integers(0, 1000))
def test_scale_and_rotation_change_nothing(exponent, seed):
    scale, turn = 10**exponent, Rotation.random(random_state=seed).as_matrix()
    axis = turn[:, 2]
    along = ff.Directions(np.degrees(np.arccos(axis[2])), np.degrees(np.arctan2(*axis[1::-1])))
    moved = Wires(scale * np.array(PAIR) @ turn.T, 0.001 * scale, 7).solve(C / scale, along)
    plain = Wires(PAIR, 0.001, 7).solve(C, ff.Directions(0, 0))
    assert moved.s == pytest.approx(plain.s, abs=1e-5)
    assert moved.far_field.gain_dbi() == pytest.approx(plain.far_field.gain_dbi(), abs=1e-4)


def test_directions_in_any_order():
    order = np.random.default_rng(0).permutation(len(COARSE))
    shuffled = antennas.helix(directions=COARSE[order]).far_field
    assert both(shuffled) == pytest.approx(
        both(antennas.helix(directions=COARSE).far_field)[..., order]
    )


@pytest.mark.parametrize("antenna", antennas.BOUNDS, ids=lambda antenna: antenna.__name__)
def test_antennas_radiate_what_they_accept_and_print_nothing(antenna, capfd):
    for side in (0, 1):
        corner = {name: ends[side] for name, ends in antennas.BOUNDS[antenna].items()}
        far = antenna(**corner).far_field
        assert far.power_w() == pytest.approx(far.accepted_power_w, rel=0.15)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"ends_m": [0, 0, 1]}, "shape"),
        ({"ends_m": [(0, 0, 1), (0, 0, 1)]}, "shorter than its diameter"),
        ({"ends_m": 2 * DIPOLE}, "runs through"),
        ({"ends_m": [*DIPOLE, [(0.01, -0.1, 0), (0.01, 0.3, 0)]]}, "wire 1"),
        ({"radius_m": 0}, "radius_m"),
        ({"segments": 2.5}, "whole number"),
        ({"segments": 10}, "middle"),
        ({"segments": 1e9}, "at most"),
        ({"segments": 1}, "too long"),
        ({"ports": []}, "at least one"),
        ({"ports": 0}, "list"),
        ({"ports": [0, (0, 5)]}, "twice"),
        ({"ports": [(0, 11)]}, "segment of ports"),
        ({"ports": [1]}, "wire of ports"),
        ({"lines": [(0, 0, 50)]}, "two segments"),
        ({"lines": [(0, (0, 1), -50)]}, "impedance"),
        ({"loads": [(0, -50)]}, "below zero"),
        ({"loads": [0, 50]}, "must be \\(place"),
        ({"ground": True}, "under the ground"),
    ],
)
def test_bad_geometry_is_named(change, message, capfd):
    with pytest.raises(ff.FewfieldError, match=message):
        Wires(**{"ends_m": DIPOLE, "radius_m": 0.001, "segments": 11} | change).solve(C)
    assert capfd.readouterr() == ("", "")


def test_bad_solves_are_named(monkeypatch):
    wires = pickle.loads(pickle.dumps(Wires(DIPOLE, 0.001, 11)))
    assert repr(wires) == "<Wires: 1 in 11 segments, 1-port>"
    with pytest.raises(ff.FewfieldError, match="hertz"):
        wires.solve(300)
    with pytest.raises(ff.FewfieldError, match="drives_v"):
        wires.solve(C, drives_v=[1, 1])
    with pytest.warns(ff.FewfieldWarning, match="coarse"):
        wires.solve(6 * C, pattern=False)
    monkeypatch.setitem(sys.modules, "PyNEC", None)
    with pytest.raises(ff.FewfieldError, match=r"fewfield\[nec\]"):
        wires.solve(C)
