"""The point c whose factor exp(jk c . r) agrees best with steps of phase that may have wrapped."""

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals

FLAT = 1e-6
"""A direction in which chords vary this much less than in the widest is left undetermined."""
MOST_ITERATIONS = 20

# Steps that agree this well with a centre have not wrapped.
_COHERENT = 0.97
# On a regular grid, aliases fit almost equally well. These, for the first cycle of a step and for
# each, favour the nearest.
_FIRST_PENALTY, _PENALTY = 0.01, 1e-4
# The search reaches so many wavelengths, within these cycles per step.
_REACH, _FEWEST_CYCLES, _MOST_CYCLES = 60, 2, 10
_TRIALS_A_CYCLE, _SEARCH_LINKS, _CANDIDATES = 5, 160, 5


def from_steps(chords: Reals, steps: Complexes, typical: float, starts: Indices) -> Reals:
    """K c (3,), from the chords (L, 3) to neighbours from some `starts`, and the steps of phase."""
    lengths, weights = np.linalg.norm(chords, axis=1), np.abs(steps)
    cycle = 2 * np.pi / typical  # the centre at which the phase turns once over a typical chord

    def merit(centre: Reals) -> float:
        agreement = (steps * np.exp(-1j * chords @ centre)).real.sum() / (weights.sum() or 1)
        cycles = float(np.linalg.norm(centre)) / cycle
        return float(agreement - _FIRST_PENALTY * min(cycles, 1) - _PENALTY * cycles)

    # Short chords wrap last, so they start the fit.
    centre = np.zeros(3)
    for longest in typical * np.array([1 / 27, 1 / 9, 1 / 3, 1.1]):
        centre = _refined(chords[lengths < longest], steps[lengths < longest], centre)
    centre = max((_refined(chords, steps, each) for each in (centre, 0 * centre)), key=merit)
    if merit(centre) > _COHERENT:
        return centre
    cycles = int(np.clip(np.ceil(_REACH * typical), _FEWEST_CYCLES, _MOST_CYCLES))
    trials = [*_search(chords, steps, cycle, cycles)]
    # Second differences wrap far later still, and place a distant centre roughly.
    if len((bends := _second_differences(chords, steps, starts))[0]):
        rough = _search(*bends, cycle / typical, _FEWEST_CYCLES)[:2]
        for each in (_refined(*bends, start) for start in (*rough, centre)):
            left = steps * np.exp(-1j * chords @ each)
            trials += [*each + _search(chords, left, cycle, _FEWEST_CYCLES)[:2]]
    return max(centre, *(_refined(chords, steps, each) for each in trials), key=merit)


def least_squares(rows: Reals, weights: Reals) -> Reals:
    """The matrix (3, M) that gives the shortest weighted solution for three unknowns."""
    weighted = rows.T * weights
    return np.linalg.pinv(weighted @ rows, FLAT**2) @ weighted


def _refined(chords: Reals, steps: Complexes, centre: Reals) -> Reals:
    solve, phases = least_squares(chords, np.abs(steps)), np.angle(steps)
    for _ in range(MOST_ITERATIONS):
        # A step across a null is half a cycle, which its sine leaves out.
        change = solve @ np.sin(phases - chords @ centre)
        centre = centre + change
        if np.abs(chords @ change).max(initial=0) < 1e-3:
            break
    return centre


def _second_differences(
    chords: Reals, steps: Complexes, starts: Indices
) -> tuple[Reals, Complexes]:
    """The sums of opposite chords from one start, and the products of their steps."""
    order, pairs = np.argsort(starts, kind="stable"), []
    for lag in range(1, 8):
        first, second = order[:-lag], order[lag:]
        a, b = chords[first], chords[second]
        opposite = np.vecdot(a + b, a + b) < 0.1 * np.vecdot(a, a)
        pairs.append(np.array([first, second])[:, opposite & (starts[first] == starts[second])])
    both = np.hstack(pairs)
    return chords[both].sum(axis=0), steps[both].prod(axis=0)


def _search(chords: Reals, steps: Complexes, cycle: float, cycles: int) -> Reals:
    """The few points of a lattice that agree best with the steps."""
    some = np.random.default_rng(0).permutation(len(steps))[:_SEARCH_LINKS]
    squares, axes = np.linalg.eigh(chords[some].T @ chords[some])
    line = np.linspace(-cycles, cycles, 2 * _TRIALS_A_CYCLE * cycles + 1) * cycle
    # What the chords cannot see stays zero, as it does in the fit.
    lines = [line if each > FLAT * squares[-1] else np.zeros(1) for each in squares]
    x, y, z = (
        np.exp(-1j * np.outer(along, chords[some] @ axis)).astype(np.complex64)
        for along, axis in zip(lines, axes.T, strict=True)
    )
    last = np.ascontiguousarray((z * steps[some]).conj(), np.complex64)
    score, points = (x[:, None] * y).view(np.float32) @ last.view(np.float32).T, []
    for _ in range(_CANDIDATES):
        best = np.unravel_index(score.argmax(), score.shape)
        score[tuple(slice(max(i - 2, 0), i + 3) for i in best)] = -np.inf
        points.append(axes @ [along[i] for along, i in zip(lines, best, strict=True)])
    return np.array(points)
