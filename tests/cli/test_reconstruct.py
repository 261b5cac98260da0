import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import trimesh

import fewfield as ff
import scans

BOX = "--box 640,430,1350mm --center 0.23,-0.14,0.065"


@pytest.fixture
def scan(run, yagi):
    ff.write(yagi.samples(scans.even_on_sphere(yagi.points_m, 100)), "scan.csv")


@pytest.mark.study
def test_demo_prints_a_command_that_works(run):
    code, out, err = run("demo")
    assert (code, err) == (0, "")
    assert float(re.search(r"far-field error +(\S+)", out)[1]) <= -75
    assert Path("fewfield_demo.png").read_bytes().startswith(b"\x89PNG")
    code, out, _ = run(re.search(r"^fewfield (reconstruct .*)", out, re.MULTILINE)[1])
    assert code == 0
    assert re.search(r"theta 19\.\d\d deg, phi 0\.0\d deg", out)


@pytest.mark.parametrize("surface", [BOX, "--mesh box.stl --mesh-unit mm"])
@pytest.mark.usefixtures("blank_pictures")
def test_pattern_and_peak_are_the_solvers(run, scan, yagi, surface):
    trimesh.creation.box(bounds=1000 * yagi.bounds_m + [[-100], [100]]).export("box.stl")
    code, out, err = run(f"reconstruct scan.csv {surface} -o 'a $b$.ffs' --step 6 --threads 1")
    assert (code, err) == (0, "")
    truth = yagi.truth
    assert ff.enl_db(truth, ff.read("a $b$.ffs").at(truth.theta_deg, truth.phi_deg)) < -70
    peak_db = 20 * np.log10(np.hypot(np.abs(truth.e_theta), np.abs(truth.e_phi)).max())
    assert float(re.search(r"peak level +(\S+)", out)[1]) == pytest.approx(peak_db, abs=0.02)
    assert Path("a $b$.png").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("scan.csv --center 0,0,1", "--plane, --box, .* or --mesh"),
        ("scan.csv --box 1 --plane 1", "one of"),
        ("missing.csv --box 1", "missing.csv"),
        ("scan.csv --box 1,x,2", "--box takes numbers"),
        ("scan.csv --box 1parsec", "parsec"),
        ("scan.csv --box 640,430,1350", "lies inside|in metres"),
        ("scan.csv --box 1 --step 0", "--step"),
        ("scan.csv --box 1 --step fine", "--step"),
        ("scan.csv --box 1 --freq 2GHz", "contradicts the hint --freq"),
        ("scan.csv --box 1 -o ./scan.csv", "is an input"),
        ("scan.csv --box 1 -o out.xlsx", "end the name"),
        ("scan.csv --box 1 --picture nowhere/out.png", "does not exist"),
        ("scan.csv --bx 1", "No such option"),
    ],
)
def test_fault_is_one_line_and_writes_nothing(run, scan, arguments, message):
    before = Path("scan.csv").read_bytes()
    code, out, err = run(f"reconstruct {arguments}")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err)
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


def test_help_and_version(run):
    assert "reconstruct" in run("--help")[1]
    assert re.fullmatch(r"fewfield [\d.]+, \w+, \d+ threads\n", run("--version")[1])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_terminal_shows_progress_and_ctrl_c_stops(run, scan):
    import pty
    import signal

    ours, theirs = pty.openpty()
    line = f"-m fewfield reconstruct scan.csv {BOX} --cell 1cm --step 0.25".split()
    with subprocess.Popen(
        [sys.executable, *line], stderr=theirs, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(theirs)
        shown = b""
        while not re.search(b"Gram matrix|Factorising|Products|Far field", shown):
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=60) in (130, -signal.SIGINT)
    os.close(ours)
    assert [path.name for path in Path().iterdir()] == ["scan.csv"]
