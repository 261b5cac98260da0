"""Readings of an array as one unknown element, repeated with an unknown weight at each place."""

import numpy as np

from fewfield._support import memory, progress
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import InputError
from fewfield.linalg.operator import squared
from fewfield.measurement.readings import NOTHING_READ
from fewfield.sources.dipoles import KINDS, Dipoles
from fewfield.sources.operators.radiation import radiation, wavenumber
from fewfield.sources.probes.placement import Probes

DIPOLE_MODES = 6
_HIGHEST_ORDER = 7
_MOST_STEPS, _SETTLED = 30, 1e-3
# Exact readings must still leave the normal equations some damping.
_LEAST_NOISE = 1e-10


def element_modes(radius_m: float, freq_hz: float, most: int) -> tuple[Dipoles, Complexes]:
    """Dipoles on a sphere, and the mixtures (K, B) of them that radiate best, in that order.

    These are the spherical waves of whatever fits in the sphere, in a form that the kernels take.
    """
    order = min(int(wavenumber(freq_hz) * radius_m + 2.5), _HIGHEST_ORDER)
    order = max(1, min(order, int(np.sqrt(1 + most / 2)) - 1))
    theta, phi = _lattice_deg((order + 2) ** 2)
    across = Probes.in_directions(theta, phi)
    sites, along = radius_m * across.positions, across.polarization
    shell = Dipoles(np.tile(sites, (2, 1)), np.tile(along, (2, 1)), np.repeat(KINDS, len(sites)))
    patterns = radiation(shell, freq_hz, Probes.in_directions(*_lattice_deg(len(shell)))).block()
    modes = np.linalg.svd(patterns, full_matrices=False)[2][: 2 * order * (order + 2)]
    return shell, modes.conj().T


def _lattice_deg(count: int) -> tuple[Reals, Reals]:
    steps = np.arange(count) + 0.5
    return np.degrees(np.arccos(1 - 2 * steps / count)), 180 * (3 - np.sqrt(5)) * steps % 360


def responses(
    shell: Dipoles, modes: Complexes, places_m: Reals, frames: Reals, freq_hz: float, probes: Probes
) -> Complexes:
    """The readings (E, M, B) of each mode of each element, whose axes are the rows of its frame."""
    shape = len(places_m), len(probes), modes.shape[1]
    memory.require(
        16.0 * shape[0] * (shape[1] * (shape[2] + 4) + 4 * shape[0]),
        f"diagnosing {shape[0]:,} elements from {shape[1]:,} readings",
        "use fewer readings: four for each element are enough if they are planned",
    )
    table = np.empty(shape, dtype=complex)
    for index in progress.track("Elements", range(len(places_m))):
        turn = frames[index]
        moved = Dipoles(
            shell.positions_m @ turn + places_m[index], shell.orientations @ turn, shell.kind
        )
        table[index] = radiation(moved, freq_hz, probes).block() @ modes
    if not (size := np.abs(table[0]).max()):
        raise InputError(NOTHING_READ)
    table /= size
    return table


def fit_shape(table: Complexes, y: Complexes, nominal: Complexes | None) -> Complexes:
    """The mixture of modes (B,) that all elements share, found together with their weights.

    Gauss-Newton steps start from the best single mode, and take in the higher orders in turn. Both
    factors are damped by the misfit, so that neither takes up what the other can explain cheaply.
    """
    count = table.shape[2]
    starts = [np.eye(count, dtype=complex)[mode] for mode in range(DIPOLE_MODES)]
    if nominal is not None:
        alike = np.tensordot(nominal, table, 1)
        starts.append(np.linalg.lstsq(alike, y, rcond=1e-2)[0])
    trials = [(shape, _damped((table @ shape).T, y)) for shape in starts]
    shape, weights = min(trials, key=lambda trial: _misfit(table, y, *trial))
    lowest = max(DIPOLE_MODES, np.flatnonzero(shape).max(initial=0) + 1)
    for used in sorted({min(max(lowest, n), count) for n in (DIPOLE_MODES, 16, count)}):
        shape[:used], weights = _descend(table[..., :used], y, shape[:used], weights)
    return shape


def fit_weights(
    matrix: Complexes, y: Complexes, expected: Complexes | None = None
) -> tuple[Complexes, Reals, float]:
    """Weights (E,) of the columns, their standard deviations, and the misfit against the readings.

    What the readings cannot tell stays at `expected`, times the factor that fits it best.
    """
    start = np.zeros(matrix.shape[1], dtype=complex)
    if expected is not None and (image := matrix @ expected).any():
        start = expected * np.vdot(image, y) / np.vdot(image, image)
    powers, vectors = np.linalg.eigh(matrix.conj().T @ matrix)
    powers, rest = np.maximum(powers, 0), y - matrix @ start
    projected = vectors.conj().T @ (matrix.conj().T @ rest)
    prior, noise = squared(y).sum() / powers.sum(), _LEAST_NOISE * squared(y).mean()
    for _ in range(3):
        change = vectors @ (projected / (powers + noise / prior))
        misfit = squared(rest - matrix @ change).sum()
        noise = max(misfit / (len(y) - len(start)), _LEAST_NOISE * squared(y).mean())
    variances = squared(vectors) @ (noise / (powers + noise / prior))
    return start + change, np.sqrt(variances), float(np.sqrt(misfit / squared(y).sum()))


def _damped(matrix: Complexes, y: Complexes) -> Complexes:
    gram = matrix.conj().T @ matrix
    damping = 1e-3 * gram.diagonal().real.mean() or 1.0
    return np.linalg.solve(gram + damping * np.eye(len(gram)), matrix.conj().T @ y).astype(complex)


def _misfit(table: Complexes, y: Complexes, shape: Complexes, weights: Complexes) -> float:
    return float(squared(y - weights @ (table @ shape)).sum())


def _descend(
    table: Complexes, y: Complexes, shape: Complexes, weights: Complexes
) -> tuple[Complexes, Complexes]:
    table, count = np.ascontiguousarray(table), len(weights)
    misfit = _misfit(table, y, shape, weights)
    for _ in progress.track("Element pattern", range(_MOST_STEPS)):
        jacobian = np.hstack([(table @ shape).T, np.tensordot(weights, table, 1)])
        noise = max(misfit / len(y), _LEAST_NOISE * squared(y).mean())
        damping = np.concatenate(
            [np.full(len(x), noise / squared(x).mean()) for x in (weights, shape)]
        )
        now = np.concatenate([weights, shape])
        slope = jacobian.conj().T @ (y - jacobian[:, :count] @ weights) - damping * now
        # Scaling one factor up and the other down changes nothing, so the step is kept across that.
        gram = jacobian.conj().T @ jacobian + np.diag(damping)
        gauge = np.concatenate([weights, 0 * shape]) / np.linalg.norm(weights)
        gram += gram.diagonal().real.max() * np.outer(gauge, gauge.conj())
        step, cost = np.linalg.solve(gram, slope), misfit + damping @ squared(now)
        for share in 0.5 ** np.arange(8):
            new = now + share * step
            new_misfit = _misfit(table, y, new[count:], new[:count])
            if (new_cost := new_misfit + damping @ squared(new)) < cost:
                weights, shape, misfit = new[:count], new[count:], new_misfit
                break
        if new_cost > (1 - _SETTLED) * cost:
            break
    progress.report("Element pattern", _MOST_STEPS, _MOST_STEPS)
    return shape, weights
