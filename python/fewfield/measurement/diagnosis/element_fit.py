"""Readings of an array as one unknown element, repeated with an unknown weight at each place."""

import numpy as np

from fewfield._support import memory, progress
from fewfield._support.arrays import Complexes, Reals
from fewfield.linalg.modes import GramModes, Modes, thin_svd
from fewfield.linalg.operator import Dense, squared
from fewfield.linalg.separable import SeparableFit, fit_separable
from fewfield.linalg.tikhonov import Tikhonov
from fewfield.measurement.readings import require_signal
from fewfield.sources.dipoles import KINDS, Dipoles
from fewfield.sources.operators.radiation import radiation, wavenumber
from fewfield.sources.probes.placement import Probes

DIPOLE_MODES = 6
_HIGHEST_ORDER = 7
# Exact readings must still leave the normal equations some regularisation.
_LEAST_NOISE = 1e-10


def element_modes(radius_m: float, freq_hz: float, most: int) -> tuple[Dipoles, Complexes]:
    """Dipoles on a sphere, and the combinations (K, B) of them that radiate best, in that order.

    These are the spherical waves of whatever fits in the sphere, in a form that the kernels take.
    """
    order = min(int(wavenumber(freq_hz) * radius_m + 2.5), _HIGHEST_ORDER)
    order = max(1, min(order, int(np.sqrt(1 + most / 2)) - 1))
    theta, phi = _lattice_deg((order + 2) ** 2)
    across = Probes.in_directions(theta, phi)
    sites, along = radius_m * across.positions, across.polarization
    shell = Dipoles(np.tile(sites, (2, 1)), np.tile(along, (2, 1)), np.repeat(KINDS, len(sites)))
    patterns = radiation(shell, freq_hz, Probes.in_directions(*_lattice_deg(len(shell)))).block()
    modes = thin_svd(patterns)[2][: 2 * order * (order + 2)]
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
    require_signal(table[0])
    table /= np.abs(table[0]).max()
    return table


def fit_shape(table: Complexes, y: Complexes, nominal: Complexes | None) -> Complexes:
    """The combination of modes (B,) that all elements share, found together with their weights.

    It starts from the best single mode, and takes in the higher orders in turn. Both factors are
    regularised by the misfit, so that neither takes up what the other can explain cheaply.
    """
    count = table.shape[2]
    starts = [np.eye(count, dtype=complex)[mode] for mode in range(DIPOLE_MODES)]
    if nominal is not None:
        starts.append(np.linalg.lstsq(np.tensordot(nominal, table, 1), y, rcond=1e-2)[0])
    trials = [(shape, _fit((table @ shape).T, y)) for shape in starts if (table @ shape).any()]
    shape, fit = min(trials, key=lambda trial: trial[1].residual_energy)
    weights, misfit = fit.solution, fit.residual_energy
    lowest = max(DIPOLE_MODES, np.flatnonzero(shape).max(initial=0) + 1)
    orders = sorted({min(max(lowest, n), count) for n in (DIPOLE_MODES, 16, count)})
    for used in progress.track("Element pattern", [*orders, count]):
        noise = max(misfit / len(y), _LEAST_NOISE * squared(y).mean())
        part = np.ascontiguousarray(table[..., :used])
        found = _refined(part, y, shape[:used], weights, noise)
        shape[:used], weights = found.parameters.view(complex), found.weights
        misfit = squared(found.residual).sum()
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
    modes, rest = Modes.of(matrix), y - matrix @ start
    # Any element may be dead, so the prior is as wide as the weights themselves.
    prior = squared(y).sum() / modes.eigenvalues.sum()
    noise = least = _LEAST_NOISE * squared(y).mean()
    for _ in range(3):
        fit = Tikhonov(modes, rest, noise / prior)
        noise = max(fit.residual_energy / (len(y) - len(start)), least)
    variances = prior * np.maximum(1 - squared(modes.images) @ fit.gains, 0)
    return (
        start + fit.solution,
        np.sqrt(variances),
        float(np.sqrt(fit.residual_energy / squared(y).sum())),
    )


def _fit(matrix: Complexes, y: Complexes) -> Tikhonov:
    return Tikhonov(GramModes(Dense(matrix)), y, 1e-3 * squared(matrix).sum(axis=0).mean())


def _refined(
    table: Complexes, y: Complexes, shape: Complexes, weights: Complexes, noise: float
) -> SeparableFit:
    def slopes(_: Complexes, weights: Complexes) -> Complexes:
        return np.kron(np.tensordot(weights, table, 1), [1, 1j]).astype(complex)

    alpha, penalty = (noise / squared(each).mean() for each in (weights, shape))
    return fit_separable(
        lambda parts: (table @ parts.view(complex)).T,
        slopes,
        y,
        shape.view(float),
        alpha,
        penalty=penalty,
    )
