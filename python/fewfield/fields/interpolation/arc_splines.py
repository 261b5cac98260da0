"""B-splines through the nodes of an arc, as sparse linear algebra.

One factorisation serves interpolation, for many frequencies at once, and transposed it gives the
weights of integration. SciPy's own splines offer neither for a periodic axis.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Reals
from fewfield.fields.interpolation.circle import Arc

FieldOnSphere = Callable[[Reals, Reals], Complexes]
"""Gives values (M, C) at theta and phi (M,), in degrees."""

MAX_DEGREE = 9
"""On a closed arc with equal steps this is nearly spectral, yet a jump, as at a ground plane,
disturbs only its neighbourhood. Ends and unequal steps would make it ring, so they get five."""

# So many directions are evaluated at once, which keeps their weights in the cache.
_CHUNK = 4096
# Up to this many nodes, a dense product beats the sparse solver on many columns.
_MOST_DENSE = 1000


class ArcSpline:
    """The interpolating splines on an arc: periodic if it is closed, and else not-a-knot."""

    def __init__(self, arc: Arc, max_degree: int = MAX_DEGREE) -> None:
        nodes, count = arc.nodes, len(arc.nodes)
        degree = max_degree if arc.is_regular else min(max_degree, 5)
        if arc.closed:
            turns, source = np.divmod(np.arange(-degree, count + degree + 1), count)
            knots = nodes[source] + 360 * turns
        else:
            degree = min(degree, count - 1)
            skip = degree // 2 + 1
            last = arc.end if count > 1 else arc.end + 1
            knots = np.r_[[nodes[0]] * (degree + 1), nodes[skip:-skip], [last] * (degree + 1)]
        self._arc, self._knots, self._degree = arc, knots, degree
        self._factors = scipy.sparse.linalg.splu(self.basis(nodes).tocsc())

    def basis(self, angle_deg: Reals) -> Any:
        """The sparse matrix (M, nodes) from coefficients to values. Its rows are equally full."""
        angles, count = self._arc.unwrap(angle_deg), len(self._arc.nodes)
        plain = scipy.interpolate.BSpline.design_matrix(
            angles, self._knots, self._degree, extrapolate=True
        )
        return scipy.sparse.csr_array(
            (plain.data, plain.indices % count, plain.indptr), (len(angles), count)
        )

    def coefficients(self, values: Complexes) -> Complexes:
        """The coefficients of the splines through values (nodes, ...), in the same shape."""
        parts = np.ascontiguousarray(values).reshape(len(values), -1).view(float)
        if len(parts) <= min(parts.shape[1], _MOST_DENSE):
            solution = self._inverse @ parts
        else:
            solution = np.ascontiguousarray(self._factors.solve(parts))
        return solution.view(complex).reshape(values.shape)

    @cached_property
    def _inverse(self) -> Reals:
        return self._factors.solve(np.eye(len(self._arc.nodes)))

    def weights(self, density: Callable[[Reals], Reals] = np.ones_like) -> Reals:
        """Weights, in radians, that integrate the spline through the nodes times a density.

        The density is a function of degrees that is smooth between multiples of 180.
        """
        nodes, end = self._arc.nodes, self._arc.end
        if len(nodes) == 1:
            return np.zeros(1)
        breaks = np.unique(np.r_[nodes, end, np.clip(180 * np.arange(5), nodes[0], end)])
        half = np.diff(breaks)[:, None] / 2
        roots, shares = np.polynomial.legendre.leggauss(8)
        points = (breaks[:-1, None] + half * (1 + roots)).ravel()
        measure = np.radians(half * shares).ravel() * density(points)
        return self._factors.solve(measure @ self.basis(points), trans="T")


def surface(down: ArcSpline, along: ArcSpline, table: Complexes) -> FieldOnSphere:
    """The spline through a table (rows, columns, C)."""
    rows, columns, _ = table.shape
    coefficients = along.coefficients(down.coefficients(table).swapaxes(0, 1))
    parts = coefficients.reshape(columns * rows, -1).view(float)

    def evaluate(first: Reals, second: Reals) -> Complexes:
        result = np.empty((len(first), parts.shape[1]))
        # SciPy seeks each knot from the last one found, so it pays to take the angles in order.
        for chunk in np.array_split(np.argsort(second), -(-len(second) // _CHUNK)):
            order, count = chunk[np.argsort(first[chunk])], len(chunk)
            outer, inner = along.basis(second[order]), down.basis(first[order])
            weights = outer.data.reshape(count, -1, 1) * inner.data.reshape(count, 1, -1)
            places = outer.indices.reshape(count, -1, 1) * rows + inner.indices.reshape(
                count, 1, -1
            )
            starts = np.arange(count + 1, dtype=places.dtype) * weights[0].size
            matrix = scipy.sparse.csr_array(
                (weights.ravel(), places.ravel(), starts), (count, len(parts))
            )
            result[order] = matrix @ parts
        return result.view(complex)

    return evaluate


def resample(arc: Arc, values: Complexes, onto: Arc) -> Complexes:
    """Carry values (nodes, C) to an arc that is no coarser, by Fourier series where they apply."""
    if onto.matches(arc):
        return values
    if not (arc.is_regular and onto.is_regular):
        spline = ArcSpline(arc)
        return spline.basis(onto.nodes) @ spline.coefficients(values)
    count = len(arc.nodes)
    orders = np.arange(-(count // 2), count // 2 + 1)
    factors = np.exp(1j * orders * np.radians(onto.nodes[0] - arc.nodes[0]))
    # An even count cannot tell its highest order from the negative, so the two share it.
    factors[2 * np.abs(orders) == count] /= 2
    terms = np.fft.fft(values, axis=0, norm="forward")[orders] * factors[:, None]
    spectrum = np.zeros((len(onto.nodes), values.shape[1]), complex)
    spectrum[orders[1:]] = terms[1:]
    spectrum[orders[0]] += terms[0]
    return np.fft.ifft(spectrum, axis=0, norm="forward")
