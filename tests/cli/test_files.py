"""The verbs info, convert and plot."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

import fewfield as ff
from hertzian import C


@pytest.fixture
def files(run, array):
    grid = ff.Directions.equiangular(10)
    dipole = ff.Dipoles([0, 0, 0.1], [0, 1, 0], "electric")
    fields = [dipole.far_field(f, 1, grid.theta_deg, grid.phi_deg) for f in (C, 2 * C)]
    parts = [np.vstack([getattr(far, name) for far in fields]) for name in ("e_theta", "e_phi")]
    far = ff.FarField(
        [C, 2 * C], grid.theta_deg, grid.phi_deg, *parts, accepted_power_w=[789.02, 3156.08]
    )
    ff.write(far, "dipole.csv")
    ff.write(array.samples(slice(0, None, 3)), "scan $^$.csv")
    return far


def test_info_gives_the_figures_of_a_dipole(run, files):
    code, out, err = run("info dipole.csv --json")
    assert (code, err) == (0, "")
    first = json.loads(out)["frequencies"][0]
    assert first["power_w"] == pytest.approx(394.51, abs=0.01)
    assert first["directivity_dbi"] == pytest.approx(1.761, abs=1e-3)
    assert first["gain_dbi"] == pytest.approx(1.761 - 3.010, abs=2e-3)
    assert first["phase_center_m"] == pytest.approx([0, 0, 0.1], abs=1e-3)
    assert "directivity_dbi      1.76" in run("info dipole.csv --select 299.792458MHz")[1]


def test_info_on_a_scan_a_model_and_a_network(run, files):
    facts = json.loads(run("info 'scan $^$.csv' --json")[1])
    assert (facts["scanner"], facts["points"], facts["readings"]) == ("planar", 1009, 2018)
    ff.save(ff.Box(2), "box.h5")
    assert "Box(size_m=(2, 2, 2)" in run("info box.h5")[1]
    Path("port.s1p").write_text("# GHz S DB R 50\n1 -3 0\n2 -20 90\n3 -5 10\n")
    facts = json.loads(run("info port.s1p --json")[1])
    assert (facts["best_match_db"], facts["best_match_hz"]) == ([pytest.approx(-20)], [2e9])


def test_touchstone_is_never_unpickled(run):
    class Trap:
        def __reduce__(self):
            return Path.touch, (Path("sprung"),)

    Path("trap.s1p").write_bytes(pickle.dumps(Trap()))
    assert run("info trap.s1p")[0] == 2
    assert not Path("sprung").exists()


@pytest.mark.parametrize("target", ["a.ffs", "a.ffe", "a.ffd.gz", "a.grd", "a.csv --db"])
def test_convert_keeps_the_field(run, files, target):
    assert run(f"convert dipole.csv {target} --step 30 --select 299.792458MHz")[0] == 0
    far = ff.read(target.split()[0])
    assert ff.enl_db(files.select(C).at(far.theta_deg, far.phi_deg), far) < -100


def test_missing_hint_is_named_as_its_flag(run, files):
    Path("a.cut").write_text(2 * "a cut\n0 90 2 0 1 1 2\n1 0 0 0\n2 0 0 0\n")
    code, _, err = run("convert a.cut b.csv")
    assert (code, "--freq" in err) == (2, True)
    assert run("convert a.cut b.csv --freq 1,2GHz")[0] == 0
    Path("bare.csv").write_text("x,y,z,value_re,value_im\n1,2,3,4,5\n")
    assert "--hint length_unit=" in run("info bare.csv --freq 1GHz")[2]
    out = run("info bare.csv --freq 1GHz --hint length_unit=mm --hint polarization=0,1,0")[1]
    assert "0.001, 0.002, 0.003" in out


@pytest.mark.parametrize(
    "arguments",
    [
        "dipole.csv",
        "dipole.csv --kind polar --theta 40,90",
        "dipole.csv --reference dipole.csv",
        "'scan $^$.csv'",
    ],
)
def test_plot_writes_a_picture(run, files, arguments):
    assert run(f"plot {arguments} -o out.svg") == (0, "wrote                out.svg\n", "")
    assert "(deg)" in Path("out.svg").read_text() or "difference" in Path("out.svg").read_text()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("convert dipole.csv dipole.csv", "is an input"),
        ("convert 'scan $^$.csv' a.ffs", "far field|FarField"),
        ("convert dipole.csv a.csv --hint unit", "NAME=VALUE"),
        ("plot dipole.csv --kind pie", "--kind"),
        ("plot dipole.csv --reference dipole.csv --phi 0", "--reference"),
        ("plot dipole.csv -o a.doc", "end the name"),
        ("info missing.ffs", "missing.ffs"),
    ],
)
def test_fault_is_one_line(run, files, line, message):
    code, _, err = run(line)
    assert (code, err.count("\n")) == (2, 1)
    assert re.search(message, err)
