"""200 scans at shared positions, against only reading them and writing their patterns."""

import time

import batch_jobs
import pytest

import fewfield as ff
from campaign import write_scans


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scans")
    write_scans(folder, 200, side=21)
    return sorted(folder.iterdir())


def seconds(job, *arguments):
    """On the clock, and of the processor."""
    wall, busy = time.perf_counter(), time.process_time()
    job(*arguments)
    return time.perf_counter() - wall, time.process_time() - busy


def test_batch_against_its_files(record, scans, tmp_path):
    pattern = ff.read(tmp_path / batch_jobs.batch(scans[:1], tmp_path).rows[0].output)

    def files_alone():
        for path in scans:
            ff.read(path)
            ff.write(pattern, tmp_path / path.name)

    times = seconds(batch_jobs.batch, scans, tmp_path / "out"), seconds(files_alone)
    for clock, ours, files in zip(("elapsed", "processor"), *times, strict=True):
        record(f"{clock}: {ours:.3g} s; files alone {files:.3g} s; {ours / files:.2f} times")
    with_sheet = seconds(batch_jobs.batch, scans[:40], tmp_path / "sheets", True)[1]
    record(f"with data sheets, {with_sheet / 40:.3g} s a scan; without, {times[0][1] / 200:.3g} s")
    assert len(list(tmp_path.glob("out/*_pattern.csv"))) == 200


@pytest.mark.parametrize("count", [20, 200])
def test_batch_memory(alone, scans, tmp_path, count):
    assert alone(batch_jobs.batch, scans[:count], tmp_path).n_computed == count
