"""Gain by comparison, and absolute power, against NEC-2."""

import json
from pathlib import Path

import numpy as np
import pytest

import fewfield as ff
from fewfield.cli import main
from fewfield.solvers.nec.engine import Engine
from hertzian import C

pytest.importorskip("PyNEC")
FREQ = np.array([0.98, 1.02]) * C
SPHERE = ff.Positions.spherical(2.5, ff.Directions.igloo(18))


def rods(lengths, heights):
    return [
        [(-length / 2, 0, z), (length / 2, 0, z)]
        for length, z in zip(lengths, heights, strict=True)
    ]


STANDARD = ff.Wires(rods([0.47, 0.5], [0, -0.2]), 0.003, 15)
LOSSY_YAGI = ff.Wires(
    rods([0.47, 0.5, 0.43, 0.42], [0, -0.2, 0.2, 0.45]), 0.003, 15, loads=[(0, 12 + 25j)]
)


def solved(wires, per_wave=True):
    """A scan as an analyser reads it, or in V/m for 1 V; and NEC's own response."""
    response, values = wires.solve(FREQ, ff.Directions.equiangular(3)), []
    for freq_hz, s11 in zip(FREQ, response.s[:, 0, 0], strict=True):
        (engine := Engine(wires._structure, freq_hz)).drive(np.ones(1, complex))
        fields = []
        for number, point in enumerate(SPHERE.points_m):
            engine._nec.ne_card(0, 1, 1, 1, *point, 0, 0, 0)
            near = engine._nec.get_near_field_pattern(number)
            fields.append(np.ravel([near.get_field_x(), near.get_field_y(), near.get_field_z()]))
        read = np.einsum("pi,pci->pc", fields, SPHERE.polarization).ravel()
        values.append(read * (0.013j * (1 + s11) if per_wave else 1))
    points, vectors = SPHERE.points_m.repeat(2, axis=0), SPHERE.polarization.reshape(-1, 3)
    return ff.NearField(FREQ, points, vectors, values), response


def test_gain_and_efficiency_from_one_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    responses = {}
    for name, wires in ("standard", STANDARD), ("yagi", LOSSY_YAGI):
        scan, responses[name] = solved(wires)
        ff.write(scan, f"{name}.csv")
        lines = (
            f"{f} {s.real} {s.imag}" for f, s in zip(FREQ, responses[name].s.ravel(), strict=True)
        )
        Path(f"{name}.s1p").write_text("# Hz S RI R 50\n" + "\n".join(lines))
    gains = responses["standard"].far_field.gain_dbi().max(axis=1)
    table = (f"{f / 1e6};{gain};0,1".replace(".", ",") for f, gain in zip(FREQ, gains, strict=True))
    Path("gain.csv").write_text(
        "Horn 7\nFrequency (MHz);Gain (dBi);Uncertainty (dB)\n" + "\n".join(table)
    )
    flags = "--standard standard.csv --standard-gain gain.csv --standard-s11 standard.s1p"
    assert main(f"reconstruct yagi.csv {flags} --s11 yagi.s1p --step 5 --json".split()) == 0
    rows, true = json.loads(capsys.readouterr().out)["frequencies"], responses["yagi"].far_field
    gain, realized = (true.gain_dbi(each).max(axis=1) for each in (False, True))
    efficiency = gain - true.directivity_dbi().max(axis=1)
    assert (gain - realized).max() > 0.5
    assert efficiency.max() < -0.5
    for name, expected in (
        ("gain_dbi", gain),
        ("realized_gain_dbi", realized),
        ("efficiency_db", efficiency),
    ):
        np.testing.assert_allclose([row[name] for row in rows], expected, atol=0.03)
    assert rows[0]["uncertainty_gain_db"] == pytest.approx(0.1, abs=0.01)
    np.testing.assert_allclose(ff.read("yagi_pattern.csv").gain_dbi().max(axis=1), gain, atol=0.03)


def test_trp_and_eirp_and_what_is_refused(tmp_path):
    scan, response = solved(STANDARD, per_wave=False)
    fit, true = ff.reconstruct(scan, ff.Box((0.7, 0.2, 0.4), (0, 0, -0.1))), response.far_field
    rows, trp_dbm = fit.data_sheet(absolute="peak"), 10 * np.log10(1000 * true.accepted_power_w)
    np.testing.assert_allclose([row["trp_dbm"] for row in rows], trp_dbm, atol=0.05)
    np.testing.assert_allclose(
        [row["eirp_dbm"] for row in rows], trp_dbm + true.gain_dbi().max(axis=1), atol=0.02
    )
    assert fit.data_sheet(absolute="rms")[0]["trp_dbm"] - rows[0]["trp_dbm"] == pytest.approx(
        3.0103
    )
    assert fit.data_sheet(standard=ff.GainStandard(fit, 7))[1]["gain_dbi"] == pytest.approx(7)
    (tmp_path / "gain.csv").write_text("freq_ghz,gain_dbi\n1,7\n2,8\n")
    for call, message in (
        (lambda: ff.GainStandard(fit, tmp_path / "gain.csv"), "nothing is extrapolated"),
        (lambda: ff.GainStandard(fit, 7, s11=-15), "reflects all the power"),
        (lambda: fit.data_sheet(s11=0.1), "needs standard"),
        (lambda: fit.data_sheet(standard=ff.GainStandard(fit._at(None), 7)), "not scanned at"),
    ):
        with pytest.raises(ff.FewfieldError, match=message):
            call()
