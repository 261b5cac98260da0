"""The far-field modes of a plane, without its operator.

A rooftop's pattern is a function of u times a function of v, so A A^H is a sum of elementwise
products of 1-D kernels, and any entry costs about as much as one row of cells.

Two symmetries cut the work further. Exchanging J and M turns E by 90 degrees, so modes come in
pairs and half of them give the rest. If the directions also mirror in both axes of the plane, the
modes fall into four real classes on a quarter of the directions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fewfield._support import memory
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.fields import Directions
from fewfield.fields.geometry import spherical
from fewfield.linalg.cholesky import Matrix, outer, row_energies
from fewfield.linalg.truncated_svd import count_above, kernel_svd
from fewfield.sources.operators.radiation import wavenumber
from fewfield.sources.surfaces.edge_basis import gauss_legendre
from fewfield.sources.surfaces.rectangular import Plane

_MIRRORS = np.array([[1, 1, 1], [-1, 1, 1], [1, -1, 1], [-1, -1, 1]])


_Parities: TypeAlias = dict[int, Reals]
"""Real patterns (N, n) of the even (+1) and the odd (-1) currents on a row of cells."""


@dataclass(frozen=True)
class _Class:
    """Modes on few rows, and how they spread: sum(weights * mode[rows]) is one on (2, N)."""

    values: Reals
    modes: Matrix
    rows: Indices
    weights: Matrix


class _Separable:
    """The kernel that is the sum over terms (X, Y) of (X X^H) * (Y Y^T), entry by entry."""

    def __init__(self, terms: Sequence[tuple[Matrix, Reals]]) -> None:
        self._terms = [(np.asfortranarray(x), np.asfortranarray(y)) for x, y in terms]
        self.diagonal: Reals = np.sum([row_energies(x) * row_energies(y) for x, y in terms], axis=0)
        self.dtype = terms[0][0].dtype

    def entries(self, rows: Indices | slice, columns: Indices) -> Matrix:
        total: Matrix = np.zeros((len(self.diagonal[rows]), len(columns)), self.dtype, order="F")
        for x, y in self._terms:
            total += outer(x[rows], x[columns]) * outer(y[rows], y[columns])
        return total


def plane_modes(
    plane: Plane, freq_hz: float, directions: Directions, floor: float, seed: int
) -> tuple[Reals, Complexes]:
    """The singular values down to `floor`, and their modes (2 N, T), theta above phi."""
    vectors = np.array(spherical.unit_vectors(directions.theta_deg, directions.phi_deg))
    local = vectors @ spherical.frame(plane.normal, plane.x_axis).T
    images = _mirror_images(local[0])
    if images is None:
        classes = [_one_hand(plane, freq_hz, local, floor, seed)]
    else:
        classes = _mirror_classes(plane, freq_hz, local, images, floor, seed)

    values = np.concatenate([each.values for each in classes])
    pairs = np.argsort(-values, kind="stable")[: count_above(values, floor)]
    memory.require(
        64.0 * len(directions) * len(pairs),
        f"{2 * len(pairs):,} modes in {len(directions):,} directions",
        "use fewer directions or a smaller plane",
    )
    owners = [(each, mode) for each in classes for mode in each.modes.T]
    phase = np.exp(1j * wavenumber(freq_hz) * (vectors[0] * plane.center_m).sum(axis=1))
    modes = np.empty((len(pairs), 2, 2, len(directions)), complex)
    for pair, index in zip(modes, pairs, strict=True):
        each, mode = owners[index]
        theta, phi = field = (each.weights * mode.take(each.rows)).sum(axis=0)
        np.multiply(field, phase, out=pair[0])
        np.multiply(field.conj() if images is None else (-phi, theta), phase, out=pair[1])
    return np.repeat(values[pairs], 2), modes.reshape(2 * len(pairs), -1).T


def _one_hand(plane: Plane, freq_hz: float, local: Reals, floor: float, seed: int) -> _Class:
    """The modes of one circular polarisation. Their conjugates are those of the other."""
    radial, along_theta, along_phi = local
    x, y = (
        [np.hstack(list(parities.values())) for parities in _side(plane, freq_hz, radial, axis)]
        for axis in (0, 1)
    )
    hand = along_theta + 1j * along_phi
    kernel = _Separable([(hand[:, :1] * x[0], y[1]), (hand[:, 1:2] * x[1], y[0])])
    rows, weights = np.arange(len(radial)), np.array([1, -1j]) / np.sqrt(2)
    return _Class(*kernel_svd(kernel, floor, seed), rows[None, None], weights[None, :, None])


def _mirror_classes(
    plane: Plane, freq_hz: float, local: Reals, images: Indices, floor: float, seed: int
) -> list[_Class]:
    """Two of the four classes. The other two are these, turned by 90 degrees."""
    leaders = images.min(axis=0)
    quarter, place, copies = np.unique(leaders, return_inverse=True, return_counts=True)
    radial, *across = local[:, quarter]
    (x_roofs, x_pulses), (y_roofs, y_pulses) = (_side(plane, freq_hz, radial, a) for a in (0, 1))
    # Rows are theta, then phi; each stands for all its copies.
    electric = np.vstack(across) * np.tile(np.sqrt(copies), 2)[:, None]
    magnetic = np.vstack([across[1], -across[0]]) * np.tile(np.sqrt(copies), 2)[:, None]
    mirror = _MIRRORS[images.argmin(axis=0)]
    # The mirror that takes a direction to its leader also carries that leader's axes back.
    turns = np.einsum("lni,ni,cni->lcn", local[1:, leaders], mirror, local[1:])
    rows = (place + np.array([[0], [len(quarter)]]))[:, None]

    classes = []
    for p, q in ((1, 1), (1, -1)):  # the signs of E under the two mirrors
        terms = [
            (electric[:, :1], x_roofs[-p], y_pulses[q]),
            (electric[:, 1:2], x_pulses[p], y_roofs[-q]),
            (magnetic[:, :1], x_roofs[p], y_pulses[-q]),
            (magnetic[:, 1:2], x_pulses[-p], y_roofs[q]),
        ]
        kernel = _Separable([(w * np.vstack([x, x]), np.vstack([y, y])) for w, x, y in terms])
        signs = np.where(mirror[:, 0] < 0, p, 1) * np.where(mirror[:, 1] < 0, q, 1)
        weights = turns * signs / np.sqrt(copies[place])
        classes.append(_Class(*kernel_svd(kernel, floor, seed), rows, weights))
    return classes


def _mirror_images(radial: Reals) -> Indices | None:
    """Which direction each becomes in each of the `_MIRRORS`, as (4, N), if all are there once."""
    keys = np.rint(radial * 1e7 * np.e)  # irrational, so that no round cosine lies on a tie
    order = np.lexsort(keys.T)
    if not np.diff(keys[order], axis=0).any(axis=1).all():
        return None
    images = np.empty((len(_MIRRORS), len(radial)), dtype=np.intp)
    for image, mirror in zip(images, _MIRRORS, strict=True):
        image[np.lexsort((keys * mirror).T)] = order
    return images if np.abs(radial[images] - radial * _MIRRORS[:, None]).max() < 1e-12 else None


def _side(plane: Plane, freq_hz: float, radial: Reals, axis: int) -> tuple[_Parities, _Parities]:
    """The patterns of rooftops and of pulses along one axis, with the plane's own quadrature."""
    k, count = wavenumber(freq_hz), plane._cell_counts(plane._cell_size_m(freq_hz))[axis]
    cell_m = plane.size_m[axis] / count
    nodes, weights = gauss_legendre(plane.quadrature_order)
    phase = k * cell_m * radial[:, axis, None]  # over one cell
    # Each axis takes half of the factor k / (4 pi), and each function has unit energy.
    unit = np.sqrt(cell_m * k / (4 * np.pi))
    rooftop = 2 * weights * nodes * np.cos(phase * (1 - nodes)) / np.sqrt(2 * weights @ nodes**2)
    pulse = weights * np.cos(phase * (nodes - 0.5))

    def parities(element: Reals, n: int) -> _Parities:
        offsets = np.arange(n // 2, n) - (n - 1) / 2
        size = unit * element.sum(axis=1, keepdims=True) * np.where(offsets, np.sqrt(2), 1)
        return {1: size * np.cos(phase * offsets), -1: size * np.sin(phase * offsets)}

    return parities(rooftop, count - 1), parities(pulse, count)
