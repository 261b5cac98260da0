import pickle
import shutil
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fewfield as ff
from fewfield.solvers.external.template import Template
from fewfield.solvers.nec.deck import Deck
from fewfield.solvers.nec.deck_loads import Metal
from fewfield.solvers.nec.deck_solver import DeckSolver
from fewfield.solvers.nec.impedances import read_s11

pytest.importorskip("PyNEC")
needs_nec2c = pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")

DIPOLE = "GW 1 11 0 0 -0.24 0 0 0.24 0.001\n"
RAISED = "GW 1 11 -0.24 0 0.3 0.24 0 0.4 0.001\n"
FEED = "EX 0 1 6 0 1 0.5\n"
SOLVE = "KH 0 0 0 0 1000\nFR 0 2 0 0 290 20\nRP 0 9 4 1000 -80 10 20 45\nEN\n"
DECKS = {
    "scale": "GW 1,11,0,0,-240,0,0,240,1\nGS 0 0 0.001\nGE 0\n" + FEED,
    "move": DIPOLE
    + "GW 2 9 .2 0 -.2 .2 0 .2 .001\nGM 3 0 20 30 40 .1 0 .1 2\nGE 0\nEX 0 5 4 0 1\n",
    "copies": DIPOLE + "GM 1 2 10 5 0 .2 .1 0 0\nGE 0\nEX 0 3 6 0 1 0\n",
    "rotate": "GW 1 11 .2 0 -.24 .3 .1 .24 .001\nGR 2 3\nGE 0\nEX 0 3 5 0 1 0\n",
    "reflect": "GW 1 7 .1 .2 .05 .2 .1 .45 .001\nGX 1 111\nGE 0\nEX 0 7 3 0 1 0\n",
    "arc": "GA 1 20 0.17 10 370 0.001\nGE 0\n" + FEED,
    "helix": "GH 1 40 .22 .5 .16 .16 .16 .16 .002\nGE 0\nEX 0 0 9 0 1 0\n",
    "left spiral": "GH 1 40 .22 -.5 .16 .12 .1 .08 .002\nGE 0\n" + FEED,
    "monopole": "GW 1 7 0 0 0 0 .05 .24 .001\nGE 1\nGN 1\nEX 0 1 1 0 1 0\n",
    "earth": RAISED + "GE 0\nGN 0 0 0 0 13 .005\n" + FEED,
    "sommerfeld": RAISED + "GE 1\nGN 2 0 0 0 13 .005\n" + FEED,
    "lumped": DIPOLE + "GE 0\nLD 0 1 2 3 5 1e-8 2e-11\nLD 1 1 8 8 900 2e-8 1e-12\n" + FEED,
    "spread": DIPOLE + "GE 0\nLD 2 1 1 4 50 1e-7 1e-9\nLD 3 0 8 9 9e3 4e-7 1e-11\n" + FEED,
    "metal": DIPOLE + "GE 0\nLD 5 0 0 0 1e6\nLD 4 1 3 0 10 -30\n" + FEED,
    "line": DIPOLE + "GM 1 1 0 0 0 .2 0 0 0\nGE 0\nTL 1 6 2 6 -200 .3 0 .001 .002 -.003\n" + FEED,
}


def nec2c(text, folder):
    (folder / "a.nec").write_text(f"CE\n{text}")
    subprocess.run(["nec2c", "-i", "a.nec", "-o", "a.out"], cwd=folder, check=True)
    return folder / "a.out"


def assert_same_pattern(far, reference, tolerance):
    assert far.freq_hz == pytest.approx(reference.freq_hz, rel=1e-4)
    assert far.theta_deg == pytest.approx(reference.theta_deg)
    assert far.phi_deg == pytest.approx(reference.phi_deg)
    ours, theirs = (np.array([each.e_theta, each.e_phi]) for each in (far, reference))
    assert np.linalg.norm(ours - theirs) < tolerance * np.linalg.norm(theirs)


@needs_nec2c
@pytest.mark.parametrize("name", DECKS)
def test_cards_mean_what_they_mean_to_nec2c(name, tmp_path):
    # Equal wavelengths: nec2c takes the speed of light as 299.8e6 m/s.
    scale = 299.792458 / 299.8
    run = Deck(DECKS[name] + SOLVE.replace("290 20", f"{290 * scale} {20 * scale}"), name).solve(75)
    output = nec2c(DECKS[name] + SOLVE, tmp_path)
    freq_hz, s11 = read_s11(output, 75)
    assert run.s_freq_hz == pytest.approx(freq_hz * scale)
    assert run.s.ravel() == pytest.approx(s11, abs=5e-4)
    assert_same_pattern(run.far_field, ff.read(output), 5e-4)


@needs_nec2c
def test_each_source_is_a_port(tmp_path):
    text = DIPOLE + "GM 1 1 0 0 0 .3 0 0 0\nGE 0\nEX 0 2 6 0 0 -2\n" + FEED + SOLVE
    run, output = Deck(text, "pair").solve(), nec2c(text, tmp_path)
    assert run.s.shape == (2, 2, 2)
    assert_same_pattern(run.far_field, ff.read(output), 2e-3)
    with pytest.raises(ff.FewfieldError, match="several sources"):
        read_s11(output, 50)


@needs_nec2c
@pytest.mark.parametrize("name", ["convention", "dipole_length_00"])
def test_reference_decks(name, fullwave_data, tmp_path):
    text = (fullwave_data / "decks" / f"{name}.nec").read_text()
    run, output = Deck(text, name).solve(), nec2c(text[text.index("GW") :], tmp_path)
    freq_hz, s11 = read_s11(output, 50)
    assert run.s.ravel() == pytest.approx(s11[freq_hz.argsort()], abs=2e-3)
    assert_same_pattern(run.far_field, ff.read(output), 2e-3)


def test_metal_has_the_limits_of_direct_current_and_of_a_thin_skin():
    wire = Metal(0, siemens_per_m=5.8e7, length_m=2, radius_m=1e-3)
    assert wire.impedance_ohm(1) == pytest.approx(2 / (5.8e7 * np.pi * 1e-6), rel=1e-4)
    surface_ohm = (1 + 1j) * np.sqrt(np.pi * 1e10 * 4e-7 * np.pi / 5.8e7)
    assert wire.impedance_ohm(1e10) == pytest.approx(2 * surface_ohm / (2e-3 * np.pi), rel=1e-3)


def test_a_template_is_the_wires_that_it_spells():
    text = "CM it's {{plain}}\ngw 1 11 0 0 {-a/2} 0 0 {a/2} .001 ! arm\nGE\nEX 0 1 6 0 1\nXQ\n"
    solver = pickle.loads(pickle.dumps(DeckSolver(Template(text, "dipole", ["a"]))))
    wires = ff.Wires([(0, 0, -0.24), (0, 0, 0.24)], 0.001, 11)
    assert solver(a=0.48, freq_hz=3e8).s == pytest.approx(wires.solve(3e8, pattern=False).s)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SP 0 0 1\nGE\nNT 1\n", r"NT \(line 4\), SP \(line 2\)"),
        ("GE\nEX 0 2 6\n", "line 3, EX: no wire has the tag 2"),
        ("GE\nEX 0 1 12\n", "from 1 to 11"),
        ("GE\nEX 1 1 1\n", "type 1 is not supported"),
        ("GE\nEX 0 1 5.5\n", "whole numbers"),
        ("GE\nEX 0 1 six\n", "'six' is no number"),
        (FEED, "after the GE"),
        ("GE\n", "no EX card"),
        ("GE\n" + FEED + "XQ\n" + FEED, "second case"),
        ("GM 0 999999999 0 0 0 1\n", "at most 10,000"),
        (DIPOLE + "GE\n" + FEED, "wire of line 2 runs through a wire of line 1"),
        ("GM 0 0 0 0 0 0 0 .24\nGE 0\nGN 1\n" + FEED, "GE 1"),
    ],
)
def test_bad_decks(text, message):
    with pytest.raises(ff.FewfieldError, match=message):
        Deck(DIPOLE + text + SOLVE, "bad.nec")


@settings(max_examples=30, derandomize=True)
@given(st.floats(-1e3, 1e3), st.floats(0.1, 1e3))
def test_template_arithmetic(a, b):
    template = Template("{-a + 2 * b**2 / sqrt(b)} {max(a, b) * cos(pi):.3f}", "t", "abc")
    first, second = template.fill({"a": a, "b": b}).split()
    assert float(first) == pytest.approx(2 * b**1.5 - a, rel=1e-9, abs=1e-9)
    assert (second, template.names) == (f"{-max(a, b):.3f}", {"a", "b"})


@pytest.mark.parametrize(
    "field",
    [
        *("{a.real}", "{open('x')}", "{[a]}", "{a", "a}", "{}", "{a^2}", "{b}", "{a:s}", "{'a'}"),
        *(
            "{1/(a-1)}",
            "{9**9**9}",
            "{(-a)**0.5}",
            "{1e308*10}",
            "{sqrt()}",
            "{" + "-" * 999 + "a}",
        ),
    ],
    ids=lambda field: field[:12],
)
def test_templates_hold_arithmetic_alone(field):
    with pytest.raises(ff.FewfieldError, match="t, line 2: "):
        Template(f"first\n{field}", "t", ["a"]).fill({"a": 1})
