"""Putting rows that come in any order into the order of a field.

The functions return row numbers, so that a format can pick whichever columns it has.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fewfield._support import text
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield.formats.tables import units

Fault: TypeAlias = Callable[[int, str], Exception]
"""Makes the error for a row and a cause, as `Rows.error` does."""

SAME = 1e-6
"""Coordinates this close, in metres or degrees, differ only by a writer's rounding."""


def refuse(bad: Mask, fault: Fault, cause: str) -> None:
    """Raise an error for the first bad row, if there is one."""
    if bad.any():
        raise fault(int(bad.argmax()), cause)


def from_db(level_db: Reals, phase_deg: Reals, fault: Fault) -> Complexes:
    """Complex values from columns of level and phase."""
    values = units.from_db(level_db, phase_deg)
    refuse(~np.isfinite(values), fault, "the amplitude is too large to be a level in dB")
    return values


def from_magnitude(magnitude: Reals, phase_deg: Reals, fault: Fault) -> Complexes:
    """Complex values from columns of linear magnitude and phase."""
    refuse(magnitude < 0, fault, "a magnitude cannot be negative; is the column in dB?")
    return magnitude * units.from_db(np.zeros_like(phase_deg), phase_deg)


def distinct(values: Reals) -> tuple[Reals, Indices]:
    """The different values in ascending order, and which of them each value is."""
    exact, counts = np.unique(values, return_counts=True)
    opens_group = np.diff(exact, prepend=-np.inf) > SAME
    starts = np.flatnonzero(opens_group)
    # The commonest spelling stands for its group: 90 rather than a stray 89.999999995.
    commonest = np.lexsort((-counts, np.cumsum(opens_group)))[starts]
    return exact[commonest], np.searchsorted(exact[starts], values, side="right") - 1


def on_grid(slow: Reals, fast: Reals, fault: Fault) -> tuple[Reals, Reals, Indices]:
    """The two ascending axes of a complete grid, and the row at each node, (n_slow, n_fast)."""
    if grid := _in_order(slow, fast):
        return grid
    if grid := _in_order(fast, slow):
        return grid[1], grid[0], grid[2].T
    (slow_axis, i), (fast_axis, j) = distinct(slow), distinct(fast)
    shape = len(slow_axis), len(fast_axis)
    node = i * shape[1] + j
    if shape[0] * shape[1] == len(node):
        rows = np.full(len(node), -1)
        rows[node] = np.arange(len(node))
        if rows.min() >= 0:
            return slow_axis, fast_axis, rows.reshape(shape)
    refuse(occurrence(node) > 0, fault, "this row repeats the coordinates of an earlier one")
    # A row that is off the grid, or beside a gap, has the fewest companions.
    company = np.minimum(np.bincount(i)[i] / shape[1], np.bincount(j)[j] / shape[0])
    raise fault(
        int(company.argmin()),
        f"the {len(node):,} rows do not fill the {shape[0]} by {shape[1]} grid of their "
        "coordinates; this row is off the grid, or rows in line with it are missing",
    )


def _in_order(slow: Reals, fast: Reals) -> tuple[Reals, Reals, Indices] | None:
    """The result of `on_grid` without sorting, if the rows already run through the grid."""
    run = int((slow != slow[0]).argmax()) or len(slow)
    if len(slow) % run:
        return None
    axes = slow[::run].copy(), fast[:run].copy()
    if (
        all((np.diff(axis) > SAME).all() for axis in axes)
        and (slow.reshape(-1, run) == axes[0][:, None]).all()
        and (fast.reshape(-1, run) == axes[1]).all()
    ):
        return *axes, np.arange(len(slow)).reshape(-1, run)
    return None


def by_frequency(freq_hz: Reals, samples: Reals, fault: Fault) -> tuple[Reals, Indices]:
    """The frequencies (F,), and the row of each frequency and sample (F, N).

    `samples`, (rows, K), holds the coordinates that tell samples apart. Frequencies keep the order
    in which they first appear, and samples their order at the first frequency. A sample that was
    taken several times stays several samples.
    """
    refuse(freq_hz <= 0, fault, "the frequency must be above zero")
    _, first, inverse = np.unique(freq_hz, return_index=True, return_inverse=True)
    freq = freq_hz[np.sort(first)]
    group = np.argsort(np.argsort(first))[inverse]
    if np.ptp(np.bincount(group)) == 0:
        rows = np.argsort(group, kind="stable").reshape(len(freq), -1)
        if (samples[rows[1:]] == samples[rows[0]]).all():
            return freq, rows

    sample = np.zeros(len(group), dtype=np.intp)
    for column in samples.T:
        sample = _pairs(sample, distinct(column)[1])
    sample = _pairs(sample, occurrence(_pairs(sample, group)))
    seen = np.bincount(sample)[sample]
    if seen.min() < len(freq):
        row = int(seen.argmin())
        lacking = np.delete(freq, group[sample == sample[row]])[0]
        raise fault(
            row,
            f"this sample has no row at {text.band(lacking)}; "
            "every frequency needs the same samples, or a file of its own",
        )
    rows = np.lexsort((sample, group)).reshape(len(freq), -1)
    return freq, rows[:, np.argsort(rows[0])]


def _pairs(first: Indices, second: Indices) -> Indices:
    """Labels from 0 up that are equal where both of the given labels are."""
    return np.unique(first * (second.max() + 1) + second, return_inverse=True)[1]


def occurrence(labels: Indices) -> Indices:
    """How often each label has come before."""
    order = np.argsort(labels, kind="stable")
    result = np.empty_like(order)
    result[order] = np.arange(len(order)) - np.searchsorted(labels[order], labels[order])
    return result
