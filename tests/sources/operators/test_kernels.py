"""The compiled module itself: variants, threads, fork and Ctrl-C."""

import _thread
import multiprocessing
import platform
import re
import shutil
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import fewfield as ff
from fewfield import _core
from fewfield._support.threads import thread_count, use_threads
from hertzian import random_complex, relative_error

SIZES = [0, 1, 7, 33]


def run_every_kernel(n_sources, n_targets, threads=1):
    rng = np.random.default_rng(1)
    sources, targets = rng.normal(size=(n_sources, 3)), rng.normal(size=(n_targets, 3)) + 5
    moments = random_complex(rng, 2, n_sources, 3)
    results = []
    for far in (False, True):
        results += _core.radiate(far, 1.3, sources, targets, *moments, threads)[:2]
        for pieces, nodes in ((1, 1), (3, 3), (4, 4), (4, 64)):
            # Cells share their columns, as they do on a surface.
            slots = 2 * pieces * n_sources
            columns = (np.arange(slots) % max(slots // 2, 1)).reshape(n_sources, pieces, 2)
            cells = (
                rng.normal(size=(n_sources, nodes, 3)),
                rng.normal(size=(n_sources, nodes, pieces, 3)),
            )
            probes = targets, rng.normal(size=targets.shape)
            results.append(
                _core.assemble(far, 1.3, *cells, columns, slots // 2, *probes, threads)[0]
            )
    return results


@pytest.mark.parametrize("n_sources", SIZES)
@pytest.mark.parametrize("n_targets", SIZES)
def test_variants_agree_with_the_baseline(n_sources, n_targets, variant, monkeypatch):
    assert _core.active_variant() == variant
    results = run_every_kernel(n_sources, n_targets)
    monkeypatch.setenv("FEWFIELD_SIMD", "baseline")
    for result, expected in zip(results, run_every_kernel(n_sources, n_targets), strict=True):
        assert len(result) == n_targets
        np.testing.assert_allclose(result, expected, 0, 1e-13 * np.abs(expected).max(initial=0))


def test_thread_count_changes_no_bit(variant):
    for one, two in zip(*(run_every_kernel(70, 2101, threads) for threads in (1, 2)), strict=True):
        np.testing.assert_array_equal(one, two)


def test_large_phases_stay_accurate(variant):
    phases = np.random.default_rng(0).uniform(-1e6, 1e6, 1000)
    targets, source, moment = np.outer(phases, [1, 0, 0]), np.eye(3)[:1], np.ones((1, 3), complex)
    waves = _core.radiate(True, 1.0, source, targets, moment, None, 1)[0][:, 0]
    assert relative_error(waves, np.exp(1j * phases)) < 4e-16 * 1e6


def test_forcing_a_variant_that_the_cpu_lacks_is_an_error(monkeypatch):
    for name in {"avx2", "avx512", "neon", "mmx"} - set(_core.supported_variants()):
        monkeypatch.setenv("FEWFIELD_SIMD", name)
        with pytest.raises(ff.FewfieldError, match=f"'{name}'.*cannot run.*baseline"):
            ff.Dipoles([0, 0, 0], [0, 0, 1], "electric").near_field(1e9, 1, [1, 1, 1])


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64") or not shutil.which("objdump"),
    reason="needs objdump on x86-64 Linux",
)
def test_wide_instructions_keep_to_their_variant():
    command = ["objdump", "-d", "--no-show-raw-insn", _core.__file__]
    listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    _, *parts = re.split(r"^[0-9a-f]+ <(.+)>:$", listing, flags=re.MULTILINE)
    functions = list(zip(parts[::2], parts[1::2], strict=True))
    with_avx = {name for name, code in functions if re.search(r":\tv[a-z]", code)}
    with_avx512 = {name for name, code in functions if re.search(r"%zmm|%k[0-7]", code)}
    assert with_avx512 and all("8fewfield6avx512" in name for name in with_avx512)  # noqa: PT018
    assert any("8fewfield4avx2" in name for name in with_avx)
    assert all(re.search("8fewfield(4avx2|6avx512)", name) for name in with_avx)


def _in_child(queue):
    queue.put(run_every_kernel(70, 2101, threads=2)[0])


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_work_again_in_a_forked_child():
    expected = run_every_kernel(70, 2101, threads=2)[0]
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    child = context.Process(target=_in_child, args=(queue,), daemon=True)
    child.start()
    np.testing.assert_array_equal(queue.get(timeout=60), expected)
    child.join()


def test_ctrl_c_stops_a_long_sum():
    points, moments = np.zeros((200_000, 3)), np.ones((200_000, 3), complex)
    # A job in the background starts with Ctrl-C ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer can only fire if the kernel has released the GIL.
    timer, sums = threading.Timer(0.2, _thread.interrupt_main), []
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            sums.extend(
                map(_core.radiate, [True], [1.0], [points], [points], [moments], [None], [2])
            )
    finally:
        timer.join()
        signal.signal(signal.SIGINT, before)
    # No Python code runs between the kernel's return and the append, so it did not return.
    assert not sums


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"columns": np.array([[[0, 2]]])}, "past the matrix"),
        ({"columns": np.array([[[0, -1]]])}, "no cell"),
        ({"nodes": np.zeros((1, 65, 3)), "moments": np.zeros((1, 65, 1, 3))}, "64"),
        ({"moments": np.zeros((1, 1, 2, 3)), "columns": np.zeros((1, 2, 2), int)}, "pieces"),
        ({"polarization": np.zeros((2, 3))}, "polarization"),
        ({"targets": np.zeros(3)}, "targets"),
        ({"wavenumber": np.nan}, "wavenumber"),
    ],
)
def test_bad_arrays_are_refused(change, message):
    arguments = {
        "wavenumber": 1.0,
        "nodes": np.zeros((1, 1, 3)),
        "moments": np.ones((1, 1, 1, 3)),
        "columns": np.array([[[0, 1]]]),
        "targets": np.ones((1, 3)),
        "polarization": np.ones((1, 3)),
    }
    with pytest.raises(ValueError, match=message):
        _core.assemble(far=False, n_columns=2, threads=1, **arguments | change)


def test_thread_count_follows_the_argument_then_the_environment(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "1,4")
    assert thread_count() == 1
    with use_threads(3):
        assert thread_count() == 3
    assert thread_count() == 1
