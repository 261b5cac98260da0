"""The errors of network surrogates on a Yagi whose directors pass through resonance."""

import numpy as np
import pytest

from fewfield.solvers.nec.wires import Wires
from fewfield.surrogates.networks.network_surrogate import NetworkSurrogate
from fewfield.surrogates.response import Response

FREQ_HZ = np.linspace(270e6, 330e6, 31)


def sweep(unit):
    lengths, gaps = 0.40 + 0.08 * unit[:, 0], 0.15 + 0.15 * unit[:, 1]
    s = []
    for length, gap in zip(lengths, gaps, strict=True):
        elements = ((0, 0.47), (-0.2, 0.5), (gap, length), (2 * gap, length))
        ends = [[[x, 0, -size / 2], [x, 0, size / 2]] for x, size in elements]
        s.append(Wires(ends, 0.002, 11).solve(FREQ_HZ, pattern=False).s)
    return {"length_m": lengths, "gap_m": gaps}, np.array(s)


def grid(n):
    return np.stack(np.meshgrid(*[np.linspace(0, 1, n)] * 2), axis=-1).reshape(-1, 2)


@pytest.mark.filterwarnings("ignore:.*macromodels are unstable")
@pytest.mark.parametrize(("scattered", "noise"), [(False, 0), (True, 0), (False, 1e-3)])
def test_yagi(scattered, noise, record):
    rng = np.random.default_rng(1)
    unseen, truth = sweep(rng.random((40, 2)))
    others = np.vstack([grid(2), rng.random((45, 2))])
    parameters, s = sweep(others if scattered else grid(7))
    s += noise * (rng.normal(size=s.shape) + 1j * rng.normal(size=s.shape)) / np.sqrt(2)
    model = NetworkSurrogate.fit(parameters, [Response(s=row, s_freq_hz=FREQ_HZ) for row in s])
    results = model(**unseen)
    misses = np.abs([result(FREQ_HZ).s for result in results] - truth)
    rms = np.sqrt((misses**2).mean(axis=(1, 2, 3))).max()
    record(
        f"order {model.order}; RMS {rms:.2g}; worst {misses.max():.2g}; expected "
        f"{model.error:.2g}; {sum(not result.stable for result in results)} unstable"
    )
    assert 1 / 3 < model.error / misses.max() < 3
