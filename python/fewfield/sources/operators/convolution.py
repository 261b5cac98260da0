"""The operator from a plane or a box to a planar scan, by FFTs.

Each kind of basis function repeats on a lattice, so its field on a parallel plane is a convolution.
The kernel is sampled with the direct sum, probe included, and tapered beyond the offsets that occur
so that its spectrum ends. The product of the spectra is evaluated at the readings as in a
non-uniform FFT, and a scan that is not quite flat is interpolated between a few planes.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import scipy

from fewfield._support import progress
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.threads import thread_count
from fewfield.linalg.cholesky import Matrix
from fewfield.sources.elements import Elements
from fewfield.sources.operators import gridding
from fewfield.sources.operators.radiation import Currents, Radiation
from fewfield.sources.probes.placement import Probes

# The taper widens the spectrum by this share of k, which cells of 0.4 wavelengths still sample.
_WIDENING = 0.245
_MOST_PLANES, _MOST_ORIENTATIONS = 10, 4
# In radians of phase. Nearer than this, the spectrum is too wide to gain anything.
_LEAST_STANDOFF = 2.0


class Convolution:
    """A `Radiation` to a relative `tolerance`. Its tables are made on first use.

    Attributes
    ----------
    cost : float
        Of a product, in pairs of the direct sum; infinite if the scan does not suit the lattice.
    n_bytes : float
    """

    def __init__(self, direct: Radiation, tolerance: float) -> None:
        self.shape, self.cost, self.n_bytes = direct.shape, np.inf, 0.0
        self._direct, self._tolerance, self._dtype = (
            direct,
            tolerance,
            gridding.precision(tolerance),
        )
        self._nepers = np.log(1 / tolerance)
        if direct.currents.elements.lattice_m is None or direct.probes.far:
            return
        if not (self._place_scan() and self._sort_readings()):
            return
        self._sort_functions()
        k = direct.currents.k
        highest = max(np.hypot(k, self._nepers / self._standoff_m), (1 + _WIDENING) * k)
        self._margin_m = 2 * (self._nepers - 1) / (_WIDENING * k)
        sites = self._local(direct.probes.sites[0])[:, :2]
        self._low_m = sites.min(axis=0) - (self._counts - 1) * self._steps_m - self._margin_m
        spans = (sites.max(axis=0) + self._margin_m - self._low_m) / self._steps_m
        self._period = np.array([scipy.fft.next_fast_len(int(span) + 2) for span in spans])
        self._refined = np.ceil(highest * self._steps_m / np.pi).astype(int)
        last = (highest * self._steps_m * self._period / (2 * np.pi)).astype(int)
        self._waves = [np.arange(-each, each + 1) for each in last]
        self._fine = [scipy.fft.next_fast_len(2 * len(each)) for each in self._waves]
        kinds, channels = len(self._first), len(self._heights_m) * len(self._orientations)
        products, stencil = np.prod(2.0 * last + 1), gridding.window_width(tolerance) ** 2
        self.cost = float(kinds * (2 * self._period.prod() + channels * products))
        self.cost += channels * (2 * math.prod(self._fine) + 0.3 * stencil * len(sites))
        size = np.dtype(self._dtype).itemsize
        self.n_bytes = size * (products * (kinds + 12) * (channels + 2) + stencil * len(sites))
        self.n_bytes += (32.0 * kinds + 300) * (self._refined * self._period).prod()

    def forward(self, x: Complexes) -> Complexes:
        """A x."""
        lattice = np.zeros((len(self._first), *self._counts), self._dtype)
        lattice.ravel()[self._slots] = x
        for axis in 1, 0:
            lattice = _fft(
                lattice,
                axis + 1,
                self._period[axis],
                np.arange(self._counts[axis]),
                self._waves[axis],
            )
        fields = _mixed(self._kernels, lattice)
        for axis in 1, 0:
            lines = self._sampling.stencils.lines[axis]
            fields = _fft(fields, axis + 1, self._fine[axis], self._waves[axis], lines, 1)
        return self._sampling.forward(np.moveaxis(fields, 0, -1))

    def adjoint(self, y: Complexes) -> Complexes:
        """A^H y, as the conjugate of the transpose, in which an FFT is itself."""
        fields = np.moveaxis(self._sampling.transpose(y.conj()), -1, 0)
        for axis, lines in enumerate(self._sampling.stencils.lines):
            fields = _fft(fields, axis + 1, self._fine[axis], lines, self._waves[axis], 1)
        lattice = _mixed(self._kernels.swapaxes(0, 1), fields)
        for axis, count in enumerate(self._counts):
            lattice = _fft(
                lattice, axis + 1, self._period[axis], self._waves[axis], np.arange(count)
            )
        return lattice.ravel()[self._slots].conj().astype(complex)

    def _local(self, points_m: Reals) -> Reals:
        return np.einsum("ni,ji->nj", points_m - self._origin_m, self._axes)

    def _place_scan(self) -> bool:
        """Choose the two steps of the lattice that lie along the scan, and the planes."""
        currents, probes = self._direct.currents, self._direct.probes
        lattice, sites = np.asarray(currents.elements.lattice_m), probes.sites[0]
        if len(lattice) == 3:
            lattice = np.delete(lattice, np.ptp(sites, axis=0).argmin(), axis=0)
        self._steps_m = np.linalg.norm(lattice, axis=1)
        along = lattice / self._steps_m[:, None]
        self._axes, self._origin_m = np.vstack([along, np.cross(*along)]), np.zeros(3)
        nodes = self._local(currents.elements.flat_nodes_m)
        self._origin_m = nodes.min(axis=0) @ self._axes
        heights, top = self._local(sites)[:, 2], np.ptp(nodes[:, 2])
        self._side = 1 if heights.mean() > top / 2 else -1
        self._standoff_m = heights.min() - top if self._side > 0 else -heights.max()
        self._standoff_m -= self._direct.probe_reach_m
        if currents.k * self._standoff_m < _LEAST_STANDOFF:
            return False
        # Without the mean of its phase, a field turns by at most k / 2 over height.
        turn, nearness = np.ptp(heights) * np.array([currents.k / 8, 0.5 / self._standoff_m])
        errors = (2 * turn**n / math.factorial(n) + nearness**n for n in range(1, _MOST_PLANES + 1))
        count = next((n for n, error in enumerate(errors, 1) if error < self._tolerance), 0)
        exact = np.unique(np.round(heights * currents.k * 1e9)) / (currents.k * 1e9)
        listed = (
            len(exact) <= (count or _MOST_PLANES)
            and np.diff(exact * currents.k).min(initial=1) > 1e-3
        )
        self._heights_m = exact if listed else gridding.chebyshev_nodes(heights, count or 1)
        return bool(listed or count)

    def _sort_readings(self) -> bool:
        """Find the few ways in which the probe is held; for an ideal one, three components do."""
        probes = self._direct.probes
        held = probes.polarization
        if probes.antenna is not None:
            held = self._direct.frames[:, ::2].reshape(-1, 6)
        keys = np.einsum("ni,i->n", held.round(9), np.sqrt([2, 3, 5, 7, 11, 13][: held.shape[1]]))
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) <= (2 if probes.antenna is None else _MOST_ORIENTATIONS):
            self._orientations, self._shares = held[first], np.eye(len(first))[which]
            return True
        shares = probes.polarization @ self._axes.T
        used = np.abs(shares).max(axis=0) > 1e-12
        self._orientations, self._shares = self._axes[used], shares[:, used]
        return probes.antenna is None

    def _sort_functions(self) -> None:
        """Functions are of a kind if they have the same moment, and the same place in a cell."""
        centres, moments, magnetic = self._direct.currents.elements.dipoles
        places = self._local(centres) / [*self._steps_m, self._steps_m[0]] + 0.3137
        self._cells: Indices = np.floor(places[:, :2]).astype(np.intp)
        places[:, :2] -= self._cells
        traits = np.column_stack([places, moments / np.abs(moments).max() + 0.3137, magnetic])
        keys = np.einsum("ni,i->n", traits.round(5), np.sqrt([2, 3, 5, 7, 11, 13, 17]))
        _, self._first, kinds = np.unique(keys, return_index=True, return_inverse=True)
        self._counts = self._cells.max(axis=0) + 1
        self._slots = np.ravel_multi_index(
            (kinds, *self._cells.T), (len(self._first), *self._counts)
        )

    def _one_of_each_kind(self) -> Elements:
        """All moved to the first cell."""
        elements, parts = self._direct.currents.elements, []
        for kind, column in enumerate(self._first):
            one = elements.block(np.array([column]))
            nodes_m = one.nodes_m - (self._cells[column] * self._steps_m) @ self._axes[:2]
            parts.append((nodes_m, one.moments, np.where(one.columns < 0, -1, kind), one.units))
        nodes_m, moments, columns, units = map(np.concatenate, zip(*parts, strict=True))
        return Elements(nodes_m, moments, columns, units, 0.0)

    @cached_property
    def _kernels(self) -> Matrix:
        """The spectra (channels, kinds, waves, waves), with the window's transform divided out."""
        currents = Currents(self._one_of_each_kind(), self._direct.currents.freq_hz)
        sizes, width = self._refined * self._period, gridding.window_width(self._tolerance)
        lines = [
            np.arange(n) * step
            for n, step in zip(sizes, self._steps_m / self._refined, strict=True)
        ]
        taper = np.outer(*(self._taper(np.minimum(line, line[-1] - line)) for line in lines))
        across = (np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1) + self._low_m).reshape(
            -1, 2
        )
        across = np.einsum("nj,ji->ni", across, self._axes[:2]) + self._origin_m
        gains = [
            gridding.window_transform(2 * np.pi * w / n, width)
            for w, n in zip(self._waves, self._fine, strict=True)
        ]
        spectra, antenna = [], self._direct.probes.antenna
        channels = [(height, held) for height in self._heights_m for held in self._orientations]
        for height, held in progress.track("Kernels", channels):
            held = np.tile(held, (len(across), 1))
            probes = Probes(False, across + height * self._axes[2], held[:, :3].copy())
            if antenna is not None:
                probes = replace(probes, antenna=antenna, axes=held[:, 3:])
            kernel: Matrix = (
                Radiation(currents, probes).block().T.reshape(-1, *sizes) * taper
            ).astype(self._dtype)
            for axis in 1, 0:
                kernel = _fft(
                    kernel, axis + 1, sizes[axis], np.arange(sizes[axis]), self._waves[axis]
                )
            spectra.append(kernel / (np.outer(*gains) * sizes.prod()).astype(kernel.real.dtype))
        return np.array(spectra)

    def _taper(self, depth_m: Reals) -> Reals:
        """From 0 to 1 over the margin, as the integral of a window."""
        z = np.linspace(-1, 1, 2001)
        rise = scipy.integrate.cumulative_simpson(gridding.window(z, self._nepers - 1), initial=0)
        return scipy.interpolate.CubicSpline(z, rise / rise[-1])(
            np.minimum(2 * depth_m / self._margin_m - 1, 1)
        )

    @cached_property
    def _sampling(self) -> gridding.Sampling:
        sites, site = self._direct.probes.sites
        local, width = self._local(sites), gridding.window_width(self._tolerance)
        places = (local[:, :2] - self._low_m) / (self._period * self._steps_m) * self._fine
        phases = self._side * self._direct.currents.k / 2 * (local[:, 2:] - self._heights_m)
        planes = gridding.lagrange(self._heights_m, local[:, 2]) * np.exp(-1j * phases)
        weights = (planes[site, :, None] * self._shares[:, None]).reshape(len(site), 1, -1)
        return gridding.Sampling(
            gridding.Stencils(places, width, self._dtype), site[:, None], weights
        )


def _mixed(matrices: Matrix, spectra: Matrix) -> Matrix:
    """A matrix (I, J, ...) times a vector (J, ...) at each wave, in runs that stay in cache."""
    totals = np.empty((len(matrices), *spectra.shape[1:]), spectra.dtype)
    for start in range(0, spectra.shape[1], step := max(10_000 // spectra.shape[2], 1)):
        rows = slice(start, start + step)
        for total, factors in zip(totals[:, rows], matrices[:, :, rows], strict=True):
            np.multiply(factors[0], spectra[0, rows], out=total)
            for factor, spectrum in zip(factors[1:], spectra[1:, rows], strict=True):
                total += factor * spectrum
    return totals


def _fft(
    values: Matrix, axis: int, size: int, given: Indices, wanted: Indices, sign: int = -1
) -> Matrix:
    """Some terms of an FFT of which only some are not zero. Their numbers rise by 1, and wrap."""
    before = (slice(None),) * axis
    padded = np.zeros((*values.shape[:axis], size, *values.shape[axis + 1 :]), values.dtype)
    for part, place in _runs(given, size):
        if len(given) > size:
            padded[*before, place] += values[*before, part]
        else:
            padded[*before, place] = values[*before, part]
    transform = scipy.fft.fft if sign < 0 else partial(scipy.fft.ifft, norm="forward")
    whole = transform(padded, axis=axis, overwrite_x=True, workers=thread_count())
    parts = [whole[*before, place] for _, place in _runs(wanted, size)]
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis)


def _runs(numbers: Indices, size: int) -> Iterator[tuple[slice, slice]]:
    """Slices of the numbers, and of their places modulo a size."""
    done = 0
    while done < len(numbers):
        start = numbers[done] % size
        length = min(size - start, len(numbers) - done)
        yield slice(done, done + length), slice(start, start + length)
        done += length
