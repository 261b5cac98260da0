"""Batches and sweeps on other processes. One test holds the cluster, so that it starts once."""

import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import fewfield as ff
from campaign import contents, write_scans
from fewfield._support.cluster import connect

EXAMPLES = Path(__file__).parents[2] / "examples" / "sweep"
BATCH = "batch in --plane 0.4 --cell 0.2 --step 90 --threads 1 --no-sheet"
SCANS = 200


def written(folder):
    return len(list(Path(folder).glob("*_pattern.csv")))


def kill_midway(line, folder):
    """Kills the command once it has written 5 patterns, and gives its child processes."""
    with subprocess.Popen([sys.executable, "-m", "fewfield", *line.split(), "-o", folder]) as batch:
        while written(folder) < 5:
            assert batch.poll() is None
            time.sleep(0.01)
        children = psutil.Process(batch.pid).children()
        batch.kill()
    assert written(folder) < SCANS
    return children


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.study
def test_local_workers_agree_and_end_with_a_killed_batch(run):
    write_scans("in", 40, side=3)
    assert run(f"{BATCH} -o serial --workers 1")[0] == 0
    children = kill_midway(f"{BATCH} --workers 2", "local")
    assert len(children) >= 2
    deadline = time.monotonic() + 30
    while not all(map(has_ended, children)):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    assert run(f"{BATCH} -o local --workers 1")[0] == 0
    assert contents("local") == contents("serial")


@pytest.fixture
def cluster(tmp_path_factory):
    """Its workers start in another folder, so no relative path means anything to them."""
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=tmp_path_factory.mktemp("dask"),
    ) as cluster:
        yield cluster


@pytest.mark.study
def test_dask_agrees_with_one_process_whatever_is_killed(cluster, run, monkeypatch):
    address = cluster.scheduler_address
    write_scans("in", SCANS, side=3)
    assert run(f"{BATCH} -o serial --workers 1")[0] == 0
    serial = contents("serial")
    assert len(serial) == SCANS + 1

    monkeypatch.setattr("fewfield.plots.figures.save_picture", lambda *_: None)
    sweeps_agree(run, address)

    kill_midway(f"{BATCH} --scheduler {address}", "dask")
    kept, victim = written("dask"), psutil.Process(cluster.workers[0].pid)

    def kill_a_worker(task, done, _):
        if (task, done) == ("Scans", SCANS // 2):
            victim.kill()

    with ff.on_progress(kill_a_worker):
        code, out, _ = run(f"{BATCH} -o dask --scheduler {address}")
    assert (code, has_ended(victim)) == (0, True)
    # The last pattern may have been written and not yet recorded.
    assert f" {kept} kept" in out or f" {kept - 1} kept" in out
    assert contents("dask") == serial


def sweeps_agree(run, address):
    deck = (EXAMPLES / "yagi.nec").read_text().replace("gap", "0.2").replace("director", "0.43")
    Path("a.nec").write_text(deck)
    config = 'max_solves = 6\nband_hz = [290e6, 310e6]\n[solver]\ndeck = "a.nec"\n'
    Path("a.toml").write_text(config)
    assert run(f"sweep a.toml --scheduler {address}")[0] in (0, 3)
    assert run("sweep a.toml -o here.h5")[0] in (0, 3)
    there, here = (ff.load(name)(303e6).s for name in ("a.h5", "here.h5"))
    assert there == pytest.approx(here, abs=1e-2)
    with connect(address) as workers, pytest.raises(ff.FewfieldError, match="does not see"):
        workers.require_paths([Path("lost")], "")
