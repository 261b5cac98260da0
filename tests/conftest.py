import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

import fewfield as ff
import scans
from fewfield import _core

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def data_folder(name):
    """A folder of the reference data. FEWFIELD_DATA may name their parent, or either of them."""
    if root := os.environ.get("FEWFIELD_DATA"):
        for folder in (Path(root, name), Path(root).resolve().parent / name):
            if folder.is_dir():
                return folder
    return pytest.skip(f"needs the {name} reference data: set FEWFIELD_DATA")


@pytest.fixture(scope="session")
def public_data():
    return data_folder("public")


@pytest.fixture(scope="session")
def fullwave_data():
    return data_folder("fullwave")


@pytest.fixture(params=_core.supported_variants())
def variant(request, monkeypatch):
    """Runs a test on each instruction set that this CPU has."""
    monkeypatch.setenv("FEWFIELD_SIMD", request.param)
    return request.param


@pytest.fixture(scope="session")
def yagi():
    return scans.yagi()


@pytest.fixture(scope="session")
def array():
    return scans.array()


@pytest.fixture(scope="session")
def sr40(public_data):
    """The full scan, and the fit of its meshes to the 834 points that came with it."""
    few = scans.sr40(public_data, "834pts")
    fit = ff.reconstruct(few.samples(), scans.sr40_mesh(public_data))
    return scans.sr40(public_data, "2p25deg"), few, fit


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread_for_each_worker():
    """The idle BLAS threads of one worker would spin on the core of the next."""
    shared = "PYTEST_XDIST_WORKER" in os.environ
    with threadpool_limits(1 if shared else None), pytest.MonkeyPatch.context() as patch:
        if shared:  # for the commands that tests start
            patch.setenv("OPENBLAS_NUM_THREADS", "1")
        yield
