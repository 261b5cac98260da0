"""The error estimates on 180 scans that played no part in setting their constants."""

import pytest

import gauntlet


@pytest.fixture(scope="module")
def figures():
    return gauntlet.summary([gauntlet.case(seed) for seed in range(1, 360, 2)])


@pytest.mark.parametrize(
    ("name", "limit"),
    [("too_low", 0.03), ("worst_db", 7), ("too_high", 0.1), ("false_alarms", 0.03)],
)
def test_gauntlet(figures, name, limit, record):
    record(f"{figures[name]:.3g}; {figures['warned']:.0%} of all cases have a warning")
    assert figures[name] <= limit
