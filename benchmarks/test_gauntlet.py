"""The error estimates on scans that played no part in setting their constants."""

import pytest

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
