"""A first guess at the antenna, from the readings carried back to it.

A guess is bounds (2, 3): the lowest and the highest corner of a box. All lengths are in metres.
"""

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Reals
from fewfield.linalg.operator import runs, squared
from fewfield.sources.dipoles import Dipoles
from fewfield.sources.operators.radiation import Currents, wavenumber
from fewfield.sources.probes.placement import Probes, normalized

_NEIGHBOURS = 8
# In radians. With a wider step, the image has copies and ripple, and only its core is trusted.
_COARSE_STEP = 2 * np.pi * 0.65
# The aperture ends where its image falls to these shares of its peak, or so many times its floor.
_EDGES, _OVER_FLOOR = (10 ** (-32 / 10), 10 ** (-48 / 10)), 80.0
# Another depth than the stated one must shrink the image to this share of its area.
_SHARPER, _DEPTHS = 0.7, 9
_IMAGE_POINTS, _IMAGE_READINGS, _BRIGHT = 2500, 1200, 0.2


def cell_areas(probes: Probes) -> Reals:
    """The share (M,) of the scan's area that each reading stands for, roughly."""
    sites, site = probes.sites
    reach = scipy.spatial.KDTree(sites).query(sites, [min(_NEIGHBOURS + 1, len(sites))])[0][:, 0]
    return 4 / _NEIGHBOURS * np.minimum(reach, 3 * np.median(reach))[site] ** 2


def is_coarse(probes: Probes, y: Complexes, freq_hz: float) -> bool:
    """Whether a planar scan is aliased where its field is strong."""
    step_m = np.sqrt(np.average(cell_areas(probes), weights=squared(y)))
    return bool(wavenumber(freq_hz) * step_m > _COARSE_STEP)


def aperture(probes: Probes, y: Complexes, freq_hz: float, depth_m: float | None) -> list[Reals]:
    """By back-propagating the plane-wave spectrum of a scan that looks down z, in that frame.

    It gives two guesses: the bright part, and all that stands above the floor.
    The aperture is at the stated `depth_m`, unless it comes to a far sharper focus elsewhere.
    """
    k, points, areas = wavenumber(freq_hz), probes.positions, cell_areas(probes)
    low, high, height_m = points.min(axis=0), points.max(axis=0), points[:, 2].mean()
    sides = (high - low)[:2]
    aliased = is_coarse(probes, y, freq_hz)
    waves = [np.linspace(-k, k, int(1.3 * k * side / np.pi) + 8) for side in sides]
    along = np.linalg.eigh(probes.polarization.T @ probes.polarization)[1][:, 1:]
    spectra = np.zeros((2, *map(len, waves)), np.complex64)
    for run in runs("Locating", len(y), 8 * sum(map(len, waves))):
        first, second = (
            np.exp(1j * np.outer(w, x - x0)).astype(np.complex64)
            for w, x, x0 in zip(waves, points[run].T, low, strict=False)
        )
        weighted = areas[run] * y[run] / areas.mean() * (probes.polarization[run] @ along).T
        spectra += (first * weighted[:, None].astype(np.complex64)) @ second.T
    sines = np.hypot(waves[0][:, None], waves[1]) / k
    spectra *= np.cos(np.pi / 2 * np.minimum(sines, 1))
    normal = k * np.sqrt(np.maximum(1 - sines**2, 0))
    places = [np.linspace(0, side, int(1.5 * side * k / np.pi) + 4) for side in sides]
    back = [
        np.exp(-1j * np.outer(x, w)).astype(np.complex64)
        for x, w in zip(places, waves, strict=True)
    ]

    def image(distance_m: float) -> Reals:
        moved = spectra * np.exp(1j * normal * distance_m).astype(np.complex64)
        return squared(back[0] @ moved @ back[1].T).sum(axis=0, dtype=float)

    def area(distance_m: float) -> float:
        levels = np.sqrt(power := image(distance_m))
        return float(levels.sum() ** 2 / power.sum())

    stated = [] if depth_m is None else [height_m - depth_m]
    trials = [*stated, *np.geomspace(2 * np.pi / k, max(2 * sides.max(), 4 * np.pi / k), _DEPTHS)]
    sizes = [area(each) for each in trials]
    sizes[0] *= (not aliased) * _SHARPER if stated else 1
    power = image(distance_m := trials[int(np.argmin(sizes))])

    def bounds(edge: float) -> Reals:
        least = max(edge * power.max(), _OVER_FLOOR * np.quantile(power, 0.1))
        labels = scipy.ndimage.label(power >= min(least, power.max() / 4), np.ones((3, 3)))[0]
        # Faint spots on their own are noise, and with a coarse step even bright ones are copies.
        bright = np.isin(labels, labels[power >= power.max() / (1 if aliased else 30)]) & (
            labels > 0
        )
        ends = [x[bright.any(axis=1 - i)][[0, -1]] + low[i] for i, x in enumerate(places)]
        return np.column_stack([*ends, [height_m - distance_m] * 2])

    return [bounds(_BRIGHT / 2 if aliased else edge) for edge in _EDGES]


def volume(probes: Probes, y: Complexes, freq_hz: float, reach_m: Reals) -> Reals:
    """By a matched filter, within an ellipsoid of half-axes `reach_m` round the origin."""
    rng, wavelength_m = np.random.default_rng(0), 2 * np.pi / wavenumber(freq_hz)
    weighted = cell_areas(probes) * y
    chances = np.minimum(_IMAGE_READINGS * np.abs(weighted) / np.abs(weighted).sum(), 1)
    rows = np.flatnonzero(rng.random(len(y)) < chances)
    moments = (weighted[rows] / chances[rows]).conj()[:, None] * probes.polarization[rows]

    def power(points: Reals) -> Reals:
        dipoles = Dipoles(
            points.repeat(3, axis=0), np.tile(np.eye(3), (len(points), 1)), "electric"
        )
        currents = Currents(dipoles._elements(freq_hz), freq_hz)
        field = currents.receive(probes.far, probes.positions[rows], moments).reshape(-1, 3)
        if not probes.far:  # or the points nearest to the strong readings would be the brightest
            distances = scipy.spatial.distance.cdist(points, probes.positions[rows])
            field /= (1 / distances @ np.linalg.norm(moments, axis=1))[:, None]
        return squared(field).sum(axis=1)

    def ball(count: int) -> Reals:
        return normalized(rng.normal(size=(count, 3))) * rng.random((count, 1)) ** (1 / 3)

    count = int(np.clip(60 * reach_m.prod() / wavelength_m**3, 300, _IMAGE_POINTS))
    points = reach_m * ball(count)
    powers, spacing_m = power(points), (4 * reach_m.prod() / count) ** (1 / 3)
    while spacing_m > wavelength_m / 2:  # a small antenna may lie between the points
        best = points[np.argsort(powers)[-10:]].repeat(50, axis=0) + 2 * spacing_m * ball(500)
        best = best[np.linalg.norm(best / reach_m, axis=1) < 1]
        points, powers, spacing_m = (
            np.vstack([points, best]),
            np.r_[powers, power(best)],
            spacing_m / 2,
        )
    bright = powers >= _BRIGHT * powers.max()
    points, centre = points[bright], np.average(points[bright], axis=0, weights=powers[bright] ** 2)

    # A beam has no focus in depth, so the antenna is first taken to be flat across it.
    seen = probes.positions if probes.far else normalized(probes.positions - centre)
    shares, axes = np.linalg.eigh((seen.T * np.abs(weighted * y)) @ seen)
    if shares[2] > 0.6 * shares.sum():
        depths = (points - centre) @ axes[:, 2]
        if (offset := centre @ axes[:, 2]) ** 2 < 4 * depths.var():  # the origin is as good
            depths += offset
        near = np.abs(depths) <= max(wavelength_m, np.quantile(np.abs(depths), 0.3))
        points = (points - np.outer(depths, axes[:, 2]))[near]
    return np.quantile(points, [0.03, 0.97], axis=0)
