"""Each benchmark times our code and its peer in one run; a table of ratios closes the output."""

import multiprocessing
import os
import sys
import time
import timeit
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from measuring import measured, traced
from scipy.linalg.blas import dgemm

from fewfield import _core
from fewfield._support.threads import thread_count

_rows, _races = [], []


@pytest.fixture
def record(request):
    """Adds a figure to the closing table."""
    return lambda text: _rows.append((request.node.name.removeprefix("test_"), text))


@pytest.fixture
def race(benchmark, request):
    """Times `ours` against `peer`, best round against best round, and gives both results."""

    def race(ours, peer, peer_name, rounds=5, peer_rounds=3, flops=None):
        # Tracing memory slows a job, so each side has an untimed round for that.
        expected, their_bytes = traced(peer)
        theirs = min(timeit.repeat(peer, number=1, repeat=peer_rounds))
        time.sleep(0.5)  # the peer's threads spin for a while after their work
        result, our_bytes = traced(ours)
        benchmark.pedantic(ours, rounds=rounds)
        mine, name = benchmark.stats["min"], request.node.name.removeprefix("test_")
        benchmark.extra_info["ratio"] = theirs / mine
        memory = f"{our_bytes / 1e6:.3g}, {their_bytes / 1e6:.3g}"
        share = f"{flops / mine / blas_flops():.0%}" if flops else ""
        _races.append((name, f"{mine:.2g} s", peer_name, f"{theirs / mine:.3g}", memory, share))
        return result, expected

    return race


@cache
def blas_flops():
    """The machine's limit: what a large product in double precision reaches."""
    matrix = np.ones((2000, 2000), order="F")
    return 2 * 2000**3 / min(timeit.repeat(lambda: dgemm(1, matrix, matrix), number=1, repeat=4))


@pytest.fixture
def alone(benchmark, record):
    """Runs a job in a new process, and records its time and peak memory."""
    if sys.platform != "linux":
        pytest.skip("peak memory is read from /proc")

    def alone(job, *arguments):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            outcome = benchmark.pedantic(lambda: pool.submit(measured, job, arguments).result())
        seconds, peak_gb, result = outcome
        record(f"{seconds:.3g} s; peak memory {peak_gb:.2f} GB; {result}")
        return result

    return alone


@pytest.fixture
def public_data():
    if "FEWFIELD_DATA" not in os.environ:
        pytest.skip("needs the public reference data: set FEWFIELD_DATA")
    return Path(os.environ["FEWFIELD_DATA"])


def pytest_terminal_summary(terminalreporter):
    terminalreporter.section(f"figures ({_core.active_variant()}, {thread_count()} threads)")
    if _races:
        terminalreporter.line(f"BLAS reaches {blas_flops() / 1e9:.0f} GFLOP/s\n")
        titles = "job", "time", "peer", "times as fast", "peak MB: ours, peer's", "share of BLAS"
        for row in (titles, ["---"] * len(titles), *_races):
            terminalreporter.line(f"| {' | '.join(row)} |")
    for name, text in _rows:
        terminalreporter.line(f"{name:<42}{text}")
