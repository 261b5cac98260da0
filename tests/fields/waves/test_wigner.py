import math
import subprocess
import sys

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from fewfield import _core
from fewfield._support.threads import use_threads
from fewfield.fields.waves import wigner
from hertzian import random_complex


def closed_form(n, m, s, theta):
    """By Jacobi polynomials."""
    a, b = abs(m - s), abs(m + s)
    if (k := n - (a + b) // 2) < 0:
        return 0 * theta
    size = math.sqrt((n + 0.5) * math.comb(2 * n - k, k + a) / math.comb(k + b, b))
    halves = np.sin(theta / 2) ** a * np.cos(theta / 2) ** b
    return (-1) ** max(m - s, 0) * size * halves * scipy.special.eval_jacobi(k, a, b, np.cos(theta))


def random_terms(seed, max_n, max_m):
    terms = random_complex(np.random.default_rng(seed), 2, 2 * max_m + 1, max_n + 1)
    return terms * (np.arange(max_n + 1) >= np.maximum(np.abs(wigner.orders(terms)), 1)[:, None])


@pytest.mark.parametrize("spin", [0, 1, 2, 3])
def test_series_against_jacobi_polynomials_at_any_angles(spin):
    terms, rng = random_terms(0, 6, 5), np.random.default_rng(1)
    theta, phi = np.r_[0, 90, 180, rng.uniform(-360, 360, 20)], rng.uniform(-400, 400, 23)
    for found, part, s in zip(
        wigner.at(terms, spin, theta, phi), terms, (spin, -spin), strict=True
    ):
        truth = sum(
            part[m + 5, n]
            * closed_form(n, m, s, np.radians(theta))
            * np.exp(-1j * m * np.radians(phi))
            for m in range(-5, 6)
            for n in range(7)
        )
        np.testing.assert_allclose(found, truth, atol=1e-10)


@given(st.integers(1, 20), st.integers(0, 20), st.integers(0, 3), st.integers(0, 3))
def test_analysis_undoes_synthesis_on_the_coarsest_grids(max_n, max_m, more_theta, more_phi):
    terms = random_terms(0, max_n, max_m := min(max_m, max_n))
    values = wigner.on_grid(terms, 1, 2 * max_m + 1 + more_phi, max_n + 2 + more_theta)
    np.testing.assert_allclose(wigner.from_grid(values, max_n, max_m), terms, atol=1e-12)


def test_the_recurrences_are_stable_at_the_highest_degree():
    """The squares of one row of a Wigner matrix sum to 1, at every degree."""
    top = wigner.MAX_DEGREE
    for theta in 1e-3, 0.2, 0.377, 1.5:
        sums = (wigner.functions(theta, 1, top, top).real ** 2).sum(axis=1)[:, 1:]
        np.testing.assert_allclose(sums / (np.arange(1, top + 1) + 0.5), 1, atol=1e-9)


def test_threads_and_blocks_of_rings_change_nothing():
    terms, found = random_terms(0, 40, 40), []
    for threads in 1, 3:
        with use_threads(threads):
            found.append(wigner.from_grid(wigner.on_grid(terms, 1, 81, 601), 40, 40))
    assert np.array_equal(*found)
    np.testing.assert_allclose(found[0], terms, atol=1e-12)


@pytest.mark.parametrize("variant", _core.supported_variants()[:-1])
def test_each_instruction_set(variant, monkeypatch):
    code = (
        "import numpy as np; from fewfield import _core; t = np.linspace(0, 1.5, 11);"
        "r = _core.wigner_synthesis(np.ones((2, 19, 14), complex), t, 1, 21, 1);"
        "print(abs(_core.wigner_analysis(r, t, 1, 14, 1)).sum())"
    )
    theta = np.linspace(0, 1.5, 11)
    rings = _core.wigner_synthesis(np.ones((2, 19, 14), complex), theta, 1, 21, 1)
    monkeypatch.setenv("FEWFIELD_SIMD", variant)
    found = float(subprocess.check_output([sys.executable, "-c", code]))
    assert found == pytest.approx(abs(_core.wigner_analysis(rings, theta, 1, 14, 1)).sum(), 1e-12)


@pytest.mark.parametrize(
    ("shape", "theta", "degrees"),
    [
        ((2, 4, 2), [0.1], 5),
        ((2, 3, 4), [0.1], 5),
        ((2, 3, 2), [np.nan], 5),
        ((2, 3, 2), [2.0], 5),
        ((2, 9, 2), [0.1], 3),
        ((2, 3, 2), [0.1], 0),
        ((2, 3, 2), [0.1], 1202),
    ],
)
def test_the_kernel_refuses_bad_sizes(shape, theta, degrees):
    with pytest.raises(ValueError, match=r"shape|angles|degree"):
        _core.wigner_analysis(np.ones(shape, complex), np.array(theta), 1, degrees, 1)
