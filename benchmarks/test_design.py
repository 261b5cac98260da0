"""Optimising on a surrogate, against the same optimiser calling NEC-2."""

import time

import design_a_feed as example
import numpy as np
import pytest

import fewfield as ff
from fewfield.solvers import Wires

SPHERE = ff.Directions(np.arange(0, 181, 10)[:, None], np.arange(0, 360, 15))


def feed_on_rods(**parameters):
    """A reflector of 15 rods in place of the endless ground: 315 segments for 30."""
    rods = [[(-0.15, y, 0), (0.15, y, 0)] for y in np.linspace(-0.15, 0.15, 15)]
    wires = Wires(
        [*example.elements(**parameters), *rods], 0.001, 6 * [5] + 15 * [19], ports=[1, 4]
    )
    return ff.Response(wires.solve(example.FREQ_HZ, SPHERE).far_field)


def timed(function, *arguments):
    """In processor time, which other work on the machine disturbs least."""
    start = time.process_time()
    return function(*arguments), time.process_time() - start


@pytest.mark.parametrize("solver", [example.feed, feed_on_rods], ids=["ground", "rods"])
def test_feed_design(solver, record):
    runs = 40
    example.design(example.build(example.feed))  # imports
    model, building = timed(example.build, solver, runs)
    ours, searching = timed(example.design, model, solver)
    direct, directly = timed(example.design, solver)
    record(f"surrogate: {runs} + 1 solves, {building:.2f} s to build, {searching:.2f} s to search")
    record(f"direct: {direct.n_evaluations} solves, {directly:.2f} s")
    record(
        f"{direct.n_evaluations / (runs + 1):.1f} times fewer solves; {directly / searching:.1f} "
        f"times as fast, or {directly / (building + searching):.1f} with the building"
    )
    record(
        f"worst efficiency: model {1 - ours.value:.4f}, NEC-2 {1 - ours.solved_value:.4f}, "
        f"direct {1 - direct.value:.4f}; cross-polar in NEC-2 "
        f"{example.CROSS_POLAR_DB - ours.solved_constraints.min():.2f} dB"
    )
    assert ours.confirmed
    # The model may spend some of the margin, and so come out ahead.
    assert ours.solved_value <= direct.value + 0.005
