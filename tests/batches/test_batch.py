import csv
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fewfield as ff
from campaign import ANTENNA, contents, moments, write_scan, write_scans
from fewfield._support.text import csv_cell
from fewfield._support.workers import Workers
from fewfield.batches.manifest import MANIFEST, Manifest
from fewfield.measurement.reconstruction.pipeline import Pipeline
from hertzian import C


@pytest.fixture(autouse=True)
def prepared(tmp_path, monkeypatch):
    """Works in an empty folder, and lists the frequencies of each preparation."""
    monkeypatch.chdir(tmp_path)
    bands = []

    def prepare(pipeline, rows, original=Pipeline.prepare_shared):
        bands.append(pipeline.freq_hz[rows].tolist())
        return original(pipeline, rows)

    monkeypatch.setattr(Pipeline, "prepare_shared", prepare)
    return bands


def batch(scans="in", folder="out", sources=ANTENNA, **keywords):
    return ff.reconstruct_batch(scans, sources, folder, **{"step_deg": 30, **keywords})


def test_patterns_and_peaks_are_those_of_the_antennas(prepared):
    band = [1.1 * C, C]
    write_scans("in", 2, freq_hz=band)
    write_scan("in/unit002.csv", 2, band, z_m=1.2)
    write_scan("in/unit003.csv", 3, band, z_m=1.2)
    write_scan("in/unit004.csv", 4, band, z_m=1.3)
    result = batch()
    assert (len(prepared), result.n_computed, len(result.rows)) == (2, 5, 10)
    for row in result.rows:
        far = ff.read(Path("out", row.output)).select(row.freq_hz)
        fed = moments(int(row.scan[-5]), row.freq_hz)
        true = ANTENNA.far_field(row.freq_hz, fed, far.theta_deg, far.phi_deg)
        assert (row.status, far.theta_deg.max()) == ("ok", 90)
        assert ff.enl_db(true, far) < -60
        peak = np.hypot(abs(true.e_theta), abs(true.e_phi)).max()
        assert row.peak_dbv == pytest.approx(20 * np.log10(peak), abs=0.02)
        assert row.noise_db == pytest.approx(-67, abs=4)
    assert pickle.loads(pickle.dumps(result)) == result


def test_a_rerun_does_only_what_is_missing_or_changed(prepared):
    write_scans("in", 5)
    first, before = batch(), contents("out")
    Path("in/unit000.csv").touch()
    again = batch(scheduler="never asked")
    assert (again.n_computed, again.rows, len(prepared)) == (0, first.rows, 1)

    Path("out/unit001_pattern.csv").unlink()
    Path("out/unit002_pattern.csv").write_text("edited")
    manifest = Path("out", MANIFEST)
    manifest.write_bytes(manifest.read_bytes()[:-20])
    assert (batch().n_computed, contents("out"), batch().n_kept) == (3, before, 5)

    write_scan("in/unit003.csv", 33)
    assert batch().n_computed == 1
    assert contents("out")["unit003_pattern.csv"] != before["unit003_pattern.csv"]
    Path("moved").mkdir()
    for name in ("in", "out"):
        shutil.move(name, Path("moved", name))
    assert batch("moved/in", "moved/out").n_computed == 0


@pytest.mark.parametrize(
    "change",
    [
        {"step_deg": 45},
        {"format": "ffs.gz"},
        {"sources": ff.Dipoles(ANTENNA.positions_m + 1e-6, (1, 0, 0), "magnetic")},
    ],
)
def test_other_settings_make_all_due(change):
    write_scans("in", 2)
    batch()
    assert (batch(**change).n_computed, batch(**change).n_computed) == (2, 0)


def test_bad_files_are_reported_and_cost_no_preparation(prepared):
    write_scans("in", 2)
    Path("in/empty.csv").touch()
    scan = ff.read("in/unit000.csv")
    ff.write(ff.NearField(C, scan.points_m, scan.polarization, 0 * scan.values), "in/zero.csv")
    for computed in (2, 0):
        with pytest.warns(ff.FewfieldWarning, match="3 of 5 scans failed"):
            result = batch(["in", "lost.csv"])
        assert (result.n_computed, len(prepared)) == (computed, 1)
    for message, cause in zip(result.failures.values(), ("empty", "zero", "read"), strict=True):
        assert cause in message


def test_a_doubtful_fit_is_marked():
    write_scans("in", 2)
    scan = ff.read("in/unit001.csv")
    noise = np.random.default_rng(0).normal(size=100).view(complex)
    ff.write(ff.NearField(C, scan.points_m, scan.polarization, noise), "in/unit001.csv")
    good, bad = batch().rows
    assert (good.status, good.warnings, bad.status) == ("ok", "", "warning")
    assert "the fit failed" in bad.warnings


def test_short_memory_splits_the_band_or_fits_each_scan(prepared, monkeypatch):
    write_scans("in", 2, freq_hz=[C, 1.2 * C, 1.1 * C])
    whole = batch()
    for folder, room, sizes in ("split", 6e5, [2, 1]), ("each", 1e5, []):
        prepared.clear()
        monkeypatch.setattr(Workers, "room", lambda _, room=room: room)
        rows = batch(folder=folder).rows
        assert list(map(len, prepared)) == sizes
        assert [row.error_db for row in rows] == pytest.approx([r.error_db for r in whole.rows])
        fields = (ff.read(f"{name}/unit001_pattern.csv") for name in ("out", folder))
        assert ff.enl_db(*fields).max() < -200


def test_equal_names_do_not_clash_and_results_keep_theirs():
    for unit, name in enumerate(["a/x.csv", "b/x.csv", "b/X.csv.gz"]):
        write_scan(name, unit)
    assert batch("a").rows[0].output == "x_pattern.csv"
    result = batch(["b", "a", "a/../a/x.csv"])
    assert (result.n_computed, result.n_kept, result.rows[-1].output) == (2, 1, "x_pattern.csv")
    assert len({row.output.lower() for row in result.rows}) == 3


@pytest.mark.parametrize("name", ["summary.csv", "unit000_pattern.csv"])
def test_no_input_is_written_over(name):
    write_scans("in", 1)
    write_scan(f"in/{name}", 1)
    before = contents("in")
    with pytest.raises(ff.FewfieldError, match="is an input"):
        batch(folder="in")
    assert contents("in") == before


def test_ctrl_c_keeps_what_has_finished():
    def stop(task, done, _):
        if (task, done) == ("Scans", 2):
            raise KeyboardInterrupt

    write_scans("in", 3)
    with pytest.raises(KeyboardInterrupt), ff.on_progress(stop):
        batch()
    with Path("out/summary.csv").open(encoding="utf-8-sig") as summary:
        assert [row["status"] for row in csv.DictReader(summary)] == ["ok", "ok", "pending"]
    assert batch().n_computed == 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"scans": []}, "no scans"),
        ({"scans": 3}, "name of a file"),
        ({"format": "png"}, "format"),
        ({"hints": {"freq": 1}}, "freq_hz"),
        ({"workers": 0}, "workers"),
        ({"workers": 2, "scheduler": "x"}, "not both"),
        ({"scheduler": " "}, "address"),
        ({"folder": "in/unit000.csv"}, "cannot make the folder"),
    ],
)
def test_bad_arguments(keywords, message):
    write_scans("in", 1)
    with pytest.raises(ff.FewfieldError, match=message):
        batch(**keywords)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.text("aA=+-@ \t\r.", min_size=1, max_size=3), unique=True, max_size=6))
def test_any_names_stay_text_and_apart(names):
    stems = Manifest(Path("none")).stems({name: Path(f"{name}.csv") for name in names})
    assert len({stem.casefold() for stem in stems.values()}) == len(names)
    for cell in map(csv_cell, names):
        assert cell.isprintable()
        assert not cell.strip().startswith(tuple("=+-@"))
