import re
from pathlib import Path

import fewfield as ff
from spheres import cloud, grid

ANTENNA = cloud(0.3)


def test_the_transform_of_a_sphere_with_its_spectrum(run):
    ff.write(ANTENNA.scan(3, *grid(12)), "scan.csv")
    options = "--sphere 0.45 --step 10 --transform waves.sph --report page.html"
    code, out, _ = run(f"reconstruct scan.csv {options}")
    assert code == 0
    assert float(re.search(r"differs by (\S+) dB", out)[1]) < -60
    assert ANTENNA.error_db(ff.SphericalWaves.read("waves.sph")) < -100
    assert "spectrum of spherical waves" in Path("page.html").read_text()


def test_info_plot_and_convert_take_sph(run):
    ff.write(ANTENNA.far(*grid(18)), "a.csv")
    assert run("convert a.csv a.sph")[0] == run("convert a.sph b.ffs --step 10")[0] == 0
    assert ff.enl_db(ANTENNA.far(*grid(18)), ff.read("b.ffs").at(*grid(18))) < -100
    assert "directivity" in run("info a.sph")[1]
    assert run("plot a.sph --phi 0")[0] == 0


def test_a_partial_sphere_has_no_classical_transform(run):
    theta, phi = grid(12)
    ff.write(ANTENNA.scan(3, theta[theta < 150], phi[theta < 150]), "scan.csv")
    code, _, err = run("reconstruct scan.csv --sphere 0.45 --transform waves.sph")
    assert (code, "whole sphere" in err) == (2, True)
