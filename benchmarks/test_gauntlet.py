"""The error estimates on scans that played no part in setting their constants."""

import numpy as np
import pytest

import fewfield as ff
import gauntlet


@pytest.fixture(scope="module", params=["LAYOUTS", "OTHER_LAYOUTS"])
def figures(request):
    layouts = getattr(gauntlet, request.param)
    seeds = range(1, 40 * len(layouts), 2)
    return gauntlet.summary([gauntlet.case(seed, layouts) for seed in seeds])


@pytest.mark.parametrize(
    ("name", "limit"),
    [("too_low", 0.03), ("worst_db", 7), ("too_high", 0.1), ("false_alarms", 0.03)],
)
def test_gauntlet(figures, name, limit, record):
    record(f"{figures[name]:.3g}; {figures['warned']:.0%} of all cases have a warning")
    assert figures[name] <= limit


@pytest.fixture(scope="module")
def found():
    """The loss in dB and the ratio of the times, on 100 well-sampled scans."""
    rows = []
    for seed in range(1, 200, 2):
        try:
            rows.append(gauntlet.without_a_surface(seed)[2:])
        except ff.FewfieldError:
            rows.append((np.inf, np.inf))
    return np.array(rows).T


def test_accuracy_without_a_surface(found, record):
    within, refused = np.mean(found[0] < 3), np.isinf(found[0]).sum()
    record(f"within 3 dB in {within:.0%}, median {np.median(found[0]):.1f} dB; {refused} refused")
    assert np.mean(found[0] < 3) >= 0.9


def test_time_without_a_surface(found, record):
    record(f"median {np.median(found[1]):.1f} times; within 3 times in {np.mean(found[1] < 3):.0%}")
    assert np.median(found[1]) <= 3
