"""The delay of the direct path at each reading of a wideband scan.

It is that of a cable and of the straight way from one point, plus an offset that is tracked
outwards from the beam. A delay found at each reading alone would jump to an echo at every null.
"""

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield.linalg.operator import squared
from fewfield.sources.probes.placement import Probes

_MOST_READINGS, _STRONG, _STEPS_A_CELL = 600, 10 ** (-15 / 10), 4
# In cells, of one over the bandwidth: the size of a residual from which it counts as an echo's.
_OUTLYING = 0.3
# A point that the delays do not fix is pulled to the origin, by this for each size of the scan.
_PULL = 0.1
# The offset is tracked over patches of so many readings, and changes by up to this many cells.
_MOST_PATCHES, _PATCH, _LARGEST_CHANGE = 400, 12, 1.0
# A peak under this share of the highest may be that one's sidelobe, or noise.
_FAINT = 0.1


def period_s(freq_hz: Reals) -> float:
    """The delay after which all delays repeat, for the usual step of some frequencies."""
    return float(1 / np.median(np.diff(np.sort(freq_hz))))


def steering(freq_hz: Reals, delays_s: Reals) -> Complexes:
    """The response (F, n) of a path of each delay."""
    return np.exp(-2j * np.pi * np.outer(freq_hz - freq_hz.mean(), delays_s))


def periodogram(freq_hz: Reals, values: Complexes) -> tuple[Reals, Reals]:
    """Delays (n,) over one period round zero, and the powers (n, M) under a Hann window."""
    period, places = period_s(freq_hz), np.rint((freq_hz - freq_hz.min()) * period_s(freq_hz))
    window = np.sin(np.pi * (places + 1) / (places.max() + 2)) ** 2
    spaced = np.zeros((_STEPS_A_CELL * (int(places.max()) + 1), values.shape[1]), complex)
    np.add.at(spaced, places.astype(int), window[:, None] / window.sum() * values)
    powers = squared(scipy.fft.ifft(spaced, axis=0, norm="forward"))
    return np.fft.fftshift(np.fft.fftfreq(len(spaced))) * period, np.fft.fftshift(powers, axes=0)


def direct_delays_s(probes: Probes, freq_hz: Reals, values: Complexes) -> Reals:
    """(M,), from values (F, M)."""
    straight = _straight_s(probes, freq_hz, values)
    if len(sites := probes.sites[0]) < 2 * _PATCH:
        return straight
    together = scipy.spatial.KDTree(sites, leafsize=1).indices
    centres = sites[together[:: len(sites) // _MOST_PATCHES + 1]]
    patches = scipy.spatial.KDTree(probes.positions).query(centres, _PATCH)[1]
    profiles = []
    for rows in patches:
        delays, powers = periodogram(freq_hz, values[:, rows] / steering(freq_hz, straight[rows]))
        profiles.append(powers.sum(axis=1))
    offsets = delays[_tracked(centres, np.array(profiles))]
    distances, nearest = scipy.spatial.KDTree(centres).query(probes.positions, 6)
    weights = np.exp(-2 * (distances / distances[:, -1:]) ** 2)
    offsets = np.average(offsets[nearest], axis=1, weights=weights)
    # Small ones lie within the gate, and one filter for all readings spoils the far field least.
    least_s = _LARGEST_CHANGE / np.ptp(freq_hz)
    return straight + offsets - offsets.clip(-least_s, least_s)


def _tracked(centres: Reals, profiles: Reals) -> Indices:
    """In each profile, the peak that continues that of a stronger neighbour, if there is one."""
    count, reach = profiles.shape[1], int(_LARGEST_CHANGE * _STEPS_A_CELL)
    places, strengths = np.full(len(centres), count // 2), profiles.max(axis=1)
    distances = scipy.spatial.distance.cdist(centres, centres) + 1e-300
    # The tree goes round the weak patches, and reaches them last.
    costs = distances * (strengths.max() / np.maximum(strengths, 1e-30 * strengths.max())) ** 0.1
    tree = scipy.sparse.csgraph.minimum_spanning_tree(costs + costs.T)
    order, parents = scipy.sparse.csgraph.breadth_first_order(tree, strengths.argmax(), False)
    for patch in order:
        last = places[patch if patch == order[0] else parents[patch]]
        near = np.arange(max(last - reach, 0), min(last + reach + 1, count))
        best = near[profiles[patch, near].argmax()]
        is_peak = near[0] < best < near[-1] and profiles[patch, best] > _FAINT * strengths[patch]
        places[patch] = best if is_peak else last
    return places


def _straight_s(probes: Probes, freq_hz: Reals, values: Complexes) -> Reals:
    """By a robust fit to the delays of the peaks at strong readings."""
    energies, cell_s, period = squared(values).sum(axis=0), 1 / np.ptp(freq_hz), period_s(freq_hz)
    rows = np.flatnonzero(energies > _STRONG * energies.max())
    rows = rows[:: len(rows) // _MOST_READINGS + 1]
    delays, powers = periodogram(freq_hz, values[:, rows])
    best, weights = powers.argmax(axis=0), np.sqrt(energies[rows] / energies.max())
    before, top, after = powers[np.add.outer((-1, 0, 1), best) % len(delays), np.arange(len(rows))]
    vertex = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-300)
    peaks = delays[best] + vertex * (delays[1] - delays[0])
    size_m = cell_s * SPEED_OF_LIGHT / 3 if probes.far else np.abs(probes.positions).max() or 1.0

    def flight_s(point_m: Reals, places: Reals) -> Reals:
        way_m = -places @ point_m if probes.far else np.linalg.norm(places - point_m, axis=1)
        return way_m / SPEED_OF_LIGHT

    def lateness_s(point_m: Reals) -> tuple[Reals, float]:
        """Of each peak, within half a period; and the delay of the cable."""
        late = peaks - flight_s(point_m, probes.positions[rows])
        cable = np.angle(weights**2 @ np.exp(2j * np.pi * late / period)) * period / (2 * np.pi)
        return (late - cable + period / 2) % period - period / 2, float(cable)

    def residuals(unknowns: Reals) -> Reals:
        late = (lateness_s(unknowns[:3] * size_m)[0] / cell_s - unknowns[3]) / _OUTLYING
        return np.r_[weights * np.sign(late) * np.sqrt(np.log1p(late**2)), _PULL * unknowns[:3]]

    # From a distant point, the delays are nearly even, as if the flight had been taken out.
    centre = weights**2 @ probes.positions[rows] / (weights @ weights) / size_m
    starts = [np.zeros(3)] + [centre * (1, 1, 0), -10 * centre] * (not probes.far)
    fits = (scipy.optimize.least_squares(residuals, np.r_[each, 0], max_nfev=60) for each in starts)
    *point, shift = min(fits, key=lambda fit: fit.cost).x
    point_m = np.array(point) * size_m
    return flight_s(point_m, probes.positions) + lateness_s(point_m)[1] + shift * cell_s
