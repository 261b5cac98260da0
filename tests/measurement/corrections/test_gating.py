"""Time gating, against fields in closed form."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import echoes
import fewfield as ff
import hertzian
import horn
from hertzian import C


@pytest.mark.parametrize("kind", ["wall", "probe", "leakage", "flexing cable"])
def test_an_echo_goes_and_the_edges_of_the_band_hold(kind):
    truth, measured = echoes.scans(kind)
    gains = echoes.gains_db(truth, measured, ff.time_gate(measured))
    assert gains[14:27].min() > 25
    assert gains.min() > 12


def test_a_scan_with_no_echo_only_loses_noise():
    truth, measured = echoes.scans("none")
    assert echoes.gains_db(truth, measured, ff.time_gate(measured)).min() > -1


@pytest.mark.parametrize("count", [41, 301])
def test_the_far_field_of_a_wide_aperture_off_the_origin_keeps_its_sidelobes(count):
    where, freq = ff.Directions.igloo(4, 88), np.linspace(0.8, 1.2, count) * C
    parts = np.array([hertzian.aperture(where, 20 * f / C) for f in freq]).swapaxes(0, 1)
    truth = ff.FarField(freq, where.theta_deg, where.phi_deg, *parts).shifted([6, 0, -9])
    echo = 0.1 * np.abs(parts).max() * np.exp(-2j * np.pi * freq[:, None] / C * count)
    angles = where.theta_deg, where.phi_deg
    gated = ff.time_gate(ff.FarField(freq, *angles, truth.e_theta + echo, truth.e_phi))
    assert ff.enl_db(truth, gated).max() < -65
    assert "gated from" in gated.caveats[0]


@settings(max_examples=5)
@given(st.floats(0, 1e-6), st.sampled_from([1e-100, 1e100j]), st.integers(0, 9))
def test_a_cable_a_unit_and_the_order_of_frequencies_change_nothing(delay_s, unit, seed):
    scan = echoes.scans("wall")[1]
    rows = np.random.default_rng(seed).permutation(len(scan.freq_hz))
    factors = unit * np.exp(-2j * np.pi * scan.freq_hz[rows, None] * delay_s)
    other = ff.NearField(scan.freq_hz[rows], scan.points_m, (0, 1, 0), scan.values[rows] * factors)
    assert ff.enl_db(ff.time_gate(scan).values[rows], ff.time_gate(other).values / factors) < -55


def test_a_given_span_keeps_what_lies_within_it():
    truth, measured = echoes.scans("a copy 40 ns later")
    assert ff.enl_db(measured.values, ff.time_gate(measured, 120e-9).values) < -60
    assert ff.enl_db(truth.values, ff.time_gate(measured, 40e-9).values) < -60


def test_what_may_be_left_goes_into_the_budget_and_into_files(tmp_path):
    truth, measured = echoes.scans("wall")
    ff.save(ff.time_gate(measured), tmp_path / "gated.h5")
    gated = pickle.loads(pickle.dumps(ff.load(tmp_path / "gated.h5"))).select(C)
    fit, true = ff.reconstruct(gated, horn.PLANE), truth.select(C).values
    left_db = 20 * np.log10(np.linalg.norm(gated.values - true) / np.linalg.norm(true))
    assert fit.budget()[0].measured["reflection_db"] == pytest.approx(left_db, abs=8)
    assert -20 < fit.corrections[0]["gate_removed_db"] < -10
    assert "reflection" in fit.budget()[0].shares


@pytest.mark.parametrize(
    ("freq", "span_s", "message"),
    [
        ([1], None, "too coarse.*8 frequencies"),
        (np.linspace(0.99, 1.01, 21), None, "too narrow"),
        (np.linspace(0.8, 1.2, 21), 2e-9, "too narrow"),
        (np.linspace(0.8, 1.2, 9), 60e-9, "too coarse.*66.7 ns"),
        (np.r_[np.linspace(0.8, 0.81, 9), 1.2], None, "unevenly"),
        (np.linspace(0.8, 1.2, 21), -1, "span_s"),
    ],
)
def test_a_band_that_separates_nothing_is_refused(freq, span_s, message):
    k = 2 * np.pi * np.reshape(freq, (-1, 1))
    distances = np.linalg.norm(echoes.POINTS, axis=1)
    values = np.exp(-1j * k * distances) / distances + 0.03 * np.exp(-12j * k)
    with pytest.raises(ff.FewfieldError, match=message):
        ff.time_gate(ff.NearField(C * np.array(freq), echoes.POINTS, (0, 1, 0), values), span_s)


def test_paths_that_fill_the_period_are_refused():
    values = hertzian.random_complex(np.random.default_rng(0), 9, len(echoes.POINTS))
    with pytest.raises(ff.FewfieldError, match="too coarse"):
        ff.time_gate(ff.NearField(np.linspace(0.8, 1.2, 9) * C, echoes.POINTS, (0, 1, 0), values))


def test_the_picture_shows_the_echo_behind_the_gate():
    ax = ff.plots.delay_spectrum(echoes.scans("a copy 40 ns later")[1])
    delays_ns, levels_db = ax.lines[0].get_data()
    late = delays_ns > ax.patches[0].get_bbox().x1
    assert delays_ns[late][levels_db[late].argmax()] == pytest.approx(40, abs=2)
    assert levels_db[late].max() == pytest.approx(-20, abs=1.5)
