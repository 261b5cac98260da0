import csv
import socket
import sys
from pathlib import Path

import pytest

import fewfield as ff
from campaign import write_scan, write_scans

SETTINGS = "--plane 0.6 --cell 0.3 --step 30"


def test_a_bad_file_sets_the_exit_code_and_a_formula_stays_text(run):
    write_scan("=1+1.csv", 0)
    write_scan("good.csv", 1)
    Path("@bad.csv").write_text("=2+2")
    code, out, err = run(f"batch =1+1.csv @bad.csv good.csv {SETTINGS}")
    assert (code, err) == (3, "")
    assert "2 computed, 0 kept, 1 failed" in out
    with Path("patterns/summary.csv").open(encoding="utf-8-sig") as summary:
        rows = [(row["scan"], row["status"], row["output"]) for row in csv.DictReader(summary)]
    assert rows == [
        ("'=1+1.csv", "ok", "'=1+1_pattern.csv"),
        ("'@bad.csv", "failed", ""),
        ("good.csv", "ok", "good_pattern.csv"),
    ]
    code, out, _ = run(f"batch =1+1.csv good.csv {SETTINGS}")
    assert (code, "0 computed, 2 kept" in out) == (0, True)


def test_options_mean_what_they_do_for_one_scan(run, monkeypatch):
    monkeypatch.setattr("fewfield.plots.figures.save_picture", lambda *_: None)
    write_scans("in", 2, freq_hz=[3e8, 3.2e8])
    flags = f"{SETTINGS} --max-theta 60 --waveguide 0.7x0.3 --select 300MHz"
    assert run(f"batch in {flags}")[0] == run(f"reconstruct in/unit001.csv {flags}")[0] == 0
    fields = (ff.read(Path(folder, "unit001_pattern.csv")) for folder in (".", "patterns"))
    assert ff.enl_db(*fields) < -150
    assert "2 kept" in run(f"batch in {flags}")[1]
    assert "0 kept" in run(f"batch in {flags.replace('0.7x', '0.8x')}")[1]


def test_the_probe_is_not_written_over(run):
    code, _, err = run(f"batch x.csv --probe x_pattern.csv -o . {SETTINGS}")
    assert (code, "is an input" in err) == (2, True)


def test_without_dask_the_error_names_the_extra(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    code, _, err = run(f"batch x.csv {SETTINGS} --scheduler unused")
    assert (code, "fewfield[dask]" in err) == (2, True)


def test_an_old_dask_is_not_called_missing(run, monkeypatch):
    monkeypatch.delattr(pytest.importorskip("distributed.client"), "ClosedClientError")
    code, _, err = run(f"batch x.csv {SETTINGS} --scheduler unused")
    assert (code, "too old" in err) == (2, True)


def test_an_unreachable_scheduler_is_one_line(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("fewfield._support.cluster._CONNECT_S", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        code, _, err = run(f"batch x.csv {SETTINGS} --scheduler {address}")
    assert (code, err.count("\n")) == (2, 1)
    assert f"cannot reach a Dask scheduler at {address}" in err
