import csv
import re
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest

import fewfield as ff
import hertzian

PLACES = 0.6 * np.indices((3, 3, 1)).reshape(3, -1).T - [0.6, 0.6, 0]
HOSTILE = "=<script>alert(1)</script>$\\x$"
COMMAND = "reconstruct 'a<b>.csv' --plane 2 --cell 0.34 --step 10"


def write_scan(name, weights, spike=0):
    points = ff.Positions.planar((7.7, 7.7), 0.55, 1.5).points_m
    field = hertzian.near_field(
        hertzian.C, PLACES, np.outer(weights, [1, 0, 0]), "electric", points
    )
    values = field[:, :2].ravel() + 0.1 * hertzian.random_complex(np.random.default_rng(0), 450)
    values[200] += spike
    along = np.tile(np.eye(3)[:2], (len(points), 1))
    ff.write(ff.NearField(hertzian.C, points.repeat(2, axis=0), along, values), name)


@pytest.fixture
def files(run):
    write_scan("a<b>.csv", np.where(np.arange(9) == 5, 0.2, 1), spike=2000)
    rows = [
        f"{HOSTILE if n == 5 else n};{1e3 * x};{1e3 * y};-3" for n, (x, y, _) in enumerate(PLACES)
    ]
    Path("elements.csv").write_text("\n".join(["Name;X_mm;Y_mm;amplitude_db", *rows]))


def test_report_holds_everything_and_only_text_from_files(run, files):
    write_scan("good.csv", np.ones(9))
    options = "--elements elements.csv --healthy good.csv --drop-bad --transform waves.csv"
    code, out, err = run(f"{COMMAND} {options} --report page.html")
    assert code == 0
    assert f"1 of 9 elements: {HOSTILE}" in out
    assert re.search(r"bad readings +rows 200 ", out)
    assert ff.read("waves.csv").theta_deg.max() == 90
    table = list(csv.DictReader(Path("a<b>_excitations.csv").read_text().splitlines()))
    assert [row["name"] for row in table if row["outlier"] == "1"] == [f"'{HOSTILE}"]
    assert float(table[5]["amplitude_db"]) == pytest.approx(-14, abs=0.3)

    tags, words, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda name, attributes: tags.append((name, dict(attributes)))
    parser.handle_data = words.append
    parser.feed(Path("page.html").read_text())
    assert not {name for name, _ in tags} & {"script", "b", "link", "a"}
    assert [given["src"][:22] for _, given in tags if "src" in given] == [
        "data:image/png;base64,"
    ] * 4
    assert {HOSTILE, "a<b>.csv", "Warnings", "Settings", "sidelobe level (dB)"} <= set(words)
    assert "aliases can reach" in err
    assert "aliases can reach" in "".join(words[words.index("Warnings") : words.index("Results")])
    assert any("valid region" in remark for remark in words[words.index("directivity (dBi)") :][:3])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("x_m,y_m", "needs a heading"),
        ("x,y\n0,0", "line 1: the column 'x'"),
        ("x_m,x_mm\n0,0", "no quantity twice"),
        ("x_m,y_m\n0,0\n1", "line 3: the row has 1 cells"),
        ("x_m,y_m\n0,nan", "line 2: 'nan' is not"),
        ("x_m,amplitude,nominal_re\n0,1,1", "one form"),
    ],
)
def test_bad_tables(run, files, table, message):
    Path("elements.csv").write_text(table)
    code, _, err = run(f"{COMMAND} --elements elements.csv")
    assert code == 2
    assert message in err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--healthy good.csv", "need --elements"),
        ("--elements elements.csv --excitations elements.csv", "is an input"),
        ("-o same.csv --transform ./same.csv", "same name"),
        ("--report page.txt", "end the name"),
        ("--probe elements.csv --waveguide WR90", "not both"),
        ("--waveguide 1x2x3mm", "takes 2 numbers"),
    ],
)
def test_bad_options(run, files, options, message):
    code, _, err = run(f"{COMMAND} {options}")
    assert code == 2
    assert message in err


def test_probe_options_reach_the_plan_and_the_fit(run):
    code, _, err = run(
        "plan --freq 300MHz --plane 1 --cell 0.34 --scan-plane 3,3,2 -n 20 "
        "--waveguide 700x350mm --save plan.h5"
    )
    assert (code, err) == (0, "")
    assert repr(ff.load("plan.h5").probe) == repr(ff.Probe.waveguide(0.7, 0.35))

    # A small dipole is an ideal probe, but for a constant.
    write_scan("a<b>.csv", np.ones(9))
    sky = ff.Directions.equiangular(30)
    angles = sky.theta_deg, sky.phi_deg
    ff.write(
        ff.Dipoles([0, 0, 0], [1, 0, 0], "electric").far_field(hertzian.C, [1], *angles),
        "probe.csv",
    )
    code, out, _ = run(f"{COMMAND} --probe probe.csv --method iterative")
    assert code == 0
    assert float(re.search(r"estimated error +(\S+)", out)[1]) < -35
