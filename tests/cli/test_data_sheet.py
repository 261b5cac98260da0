"""From a range's file to a data sheet, and from a plan back to a scan."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import fewfield as ff
import hertzian
import horn
from hertzian import C

pytestmark = pytest.mark.usefixtures("blank_pictures")


def table(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def test_a_sweep_prints_a_short_table_and_each_warning_once(run):
    freq, points = C * np.linspace(0.9, 1.1, 25), horn.raster(9, z=1)
    values = np.array(
        [
            hertzian.near_field(
                f, [(0.2, 0, 0), (-0.2, 0, 0)], np.eye(3)[[1, 1]], "magnetic", points
            )[:, 0]
            for f in freq
        ]
    )
    values[:, 40] = 0
    ff.write(ff.NearField(freq, points, (1, 0, 0), values), "a.csv")
    code, out, err = run("reconstruct a.csv --plane 0.9 --step 10 --report a.html")
    assert (code, err.count("\n"), err.count("bad readings")) == (0, 1, 1)
    assert out.count("\n") < 32
    assert "11 of 25 frequencies" in out
    assert [float(row["freq_hz"]) for row in table("a_sheet.csv")] == pytest.approx(freq)
    assert "Data sheet" in Path("a.html").read_text()


def test_one_command_and_a_batch_give_the_horns_data_sheet(run):
    Path("in").mkdir()
    for name in "a", "b":
        ff.write(horn.scan(horn.raster(17)), f"in/{name}.csv")
    found = json.loads(run("reconstruct in/a.csv --json --step 5 --drift 2")[1])
    (row,), true = found["frequencies"], horn.pattern(ff.Directions.equiangular(2))
    assert (found["sources_found"], found["warnings"], row["counted"]) == (True, [], "noise drift")
    widths = true.beamwidth_deg(planes=("E", "H"))[0]
    expected = {
        "peak_level_dbv": true.peak().level_dbv[0],
        "directivity_dbi": true.directivity_dbi().max(),
        "beamwidth_e_deg": widths[0],
        "beamwidth_h_deg": widths[1],
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=0.08)
    assert float(table("a_sheet.csv")[0]["directivity_dbi"]) == round(row["directivity_dbi"], 4)

    for surface in "", "--plane 3.5,2.7":
        rows = json.loads(run(f"batch in --json --step 5 --drift 2 {surface}")[1])["rows"]
        assert surface or rows[1]["sources"] == found["sources"]
        for name in "directivity_dbi", "beamwidth_e_deg", "uncertainty_pointing_deg":
            assert rows[1][name] == pytest.approx(row[name], abs=0.05)
            assert float(table("patterns/summary.csv")[1][name]) == rows[1][name]
    assert list(table("patterns/summary.csv")[0])[8:12] == [
        "output",
        "warnings",
        "message",
        "sources",
    ]


@pytest.mark.parametrize(("theta", "planes"), [(0.3, (0, 90)), (25, (40, 130))])
def test_cuts_through_a_beam_on_the_axis_are_the_principal_planes(theta, planes):
    from fewfield.cli.reports.findings import Findings

    row = {
        "peak_theta_deg": theta,
        "peak_phi_deg": 220,
        "beamwidth_e_deg": 20,
        "beamwidth_h_deg": 25,
    }
    assert Findings(None, None, None, [row], None)._cut_planes() == planes


@pytest.mark.parametrize(
    ("reach", "axes"),
    [
        ("--scan-sphere 3 --step 30", "axis_theta_deg axis_phi_deg axis_radius_m axis_chi_deg"),
        ("--scan-cylinder 2,2 --step 1", "z_m axis_phi_deg axis_radius_m axis_chi_deg"),
        ("--scan-plane 4,4,2 --step 0.8", "x_m y_m z_m axis_chi_deg"),
    ],
)
def test_a_plan_reads_back_from_the_positioners_axes_alone(run, reach, axes):
    count = 84 if "sphere" in reach else 20  # all of the sphere, so each pole comes at every phi
    assert run(f"plan --box 1 --freq {C} {reach} -n {count}")[0] == 0
    rows = [row | {"value_re": n, "value_im": 1} for n, row in enumerate(table("plan.csv"))]
    assert [row["axis_chi_deg"] for row in rows] == ["0", "90"] * count
    for name, columns in (
        ("whole", [*rows[0]]),
        ("axes", [*axes.split(), "freq_hz", "value_re", "value_im"]),
    ):
        lines = [columns, *([str(row[column]) for column in columns] for row in rows)]
        Path(f"{name}.csv").write_text("\n".join(map(",".join, lines)))
    whole, alone = ff.read("whole.csv"), ff.read("axes.csv")
    np.testing.assert_allclose(alone.points_m, whole.points_m, atol=1e-9)
    np.testing.assert_allclose(alone.polarization, whole.polarization, atol=1e-9)


def test_a_plan_for_a_narrow_cone_gathers_its_points_there(run):
    spreads = []
    for wanted in "", "--pattern-theta 15":
        line = "plan --plane 2 --freq 280:320:201MHz --scan-plane 12,12,2 -n 40 --noise -40"
        assert run(f"{line} --overwrite {wanted}")[0] == 0
        rows = table("plan.csv")
        spreads.append(np.median([np.hypot(float(r["x_m"]), float(r["y_m"])) for r in rows]))
    assert len(rows) == 40 * 2 * 201
    assert spreads[1] < 0.8 * spreads[0]
