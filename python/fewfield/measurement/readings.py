"""Between fields and layouts on one side, and probes and their values on the other."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias, cast

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from fewfield._support import checks, text
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.errors import InputError
from fewfield.fields import Directions, FarField, NearField, Positions
from fewfield.fields.geometry import polarization, scanners, spherical
from fewfield.fields.interpolation import frequency
from fewfield.linalg.operator import squared
from fewfield.sources.probes.placement import Probes
from fewfield.sources.probes.probe import Probe

Layout: TypeAlias = Directions | Positions

_SAME_DECIMALS, _PARALLEL = 9, 0.99


def as_layout(name: str, value: Layout | ArrayLike) -> Layout:
    """An argument that takes a layout, or bare points."""
    if isinstance(value, Directions | Positions):
        return value
    try:
        return Positions(checks.vectors(name, value))
    except InputError as error:
        raise InputError(f"{error}; give Directions, Positions or (N, 3) points") from None


def layout_probes(layout: Layout, probe: Probe | None = None) -> Probes:
    """All places in the first polarisation, then all in the next."""
    if isinstance(layout, Directions):
        return Probes.in_directions(layout.theta_deg, layout.phi_deg).read_by(probe)
    vectors = layout.polarization.swapaxes(0, 1)
    ideal = Probes(False, np.tile(layout.points_m, (len(vectors), 1)), np.concatenate(vectors))
    return ideal.read_by(probe, len(vectors))


def site_rows(probes: Probes, layout: Layout) -> Indices:
    """The rows (N, C) of `layout_probes` that are read at each place."""
    return np.arange(len(probes)).reshape(-1, len(layout)).T


def layout_axes(layout: Layout) -> scanners.Axes:
    """The axes along which a scanner moves between the places."""
    if isinstance(layout, Directions):
        return scanners.angular_axes(layout.theta_deg, layout.phi_deg)
    return scanners.scanner_axes(layout.scanner, layout.points_m)


def field_on(layout: Layout, freq_hz: Reals, values: Complexes) -> FarField | NearField:
    """The field with values (F, N, C) on a layout. A near field lists them point by point."""
    if isinstance(layout, Directions):
        return FarField(freq_hz, layout.theta_deg, layout.phi_deg, values[..., 0], values[..., 1])
    points = layout.points_m.repeat(values.shape[2], axis=0)
    vectors = layout.polarization.reshape(-1, 3)
    return NearField(freq_hz, points, vectors, values.reshape(len(freq_hz), -1))


def readings(
    samples: FarField | NearField, component: str | None, probe: Probe | None = None
) -> tuple[Probes, Complexes]:
    """The probes, and their values (F, M)."""
    checks.instance("samples", samples, FarField, NearField)
    if isinstance(samples, NearField):
        if component is not None:
            raise InputError("component is for far fields; a NearField has its own polarization")
        probes, values = Probes(False, samples.points_m, samples.polarization), samples.values
    else:
        component = measured_component(samples, component)
        names = components(component)
        probes = Probes.in_directions(samples.theta_deg, samples.phi_deg, names)
        values = measured(component, samples.e_theta, samples.e_phi, samples.phi_deg)
    return probes.read_by(probe), values


def measured_component(samples: FarField | NearField, component: str | None) -> str | None:
    """The one given, or else the one that a far field says is all it has."""
    only = samples._only if isinstance(samples, FarField) else None
    return component or (only if only in polarization.LINEAR else None)


def peaks(values: Complexes, freq_hz: Reals) -> Reals:
    """The largest reading at each frequency. Fits divide by it, so that no square overflows."""
    largest = np.abs(values).max(axis=1)
    if not largest.all():
        raise InputError(f"every reading at {text.band(freq_hz[largest.argmin()])} is zero")
    return largest


def measured(
    component: str | None, e_theta: Complexes, e_phi: Complexes, phi_deg: Reals
) -> Complexes:
    """The components of far fields (n, N) that are measured, side by side."""
    weights = [polarization.linear_weights(name, phi_deg) for name in components(component)]
    return np.hstack([a * e_theta + b * e_phi for a, b in weights])


def components(component: str | None) -> Sequence[str]:
    """The far-field components that a ``component=`` argument stands for."""
    if component is None:
        return "theta", "phi"
    return (checks.choice("component", component, polarization.LINEAR),)


def only_component(probes: Probes, component: str | None) -> str | None:
    """That of the far field which a scan in one polarisation gives; "other" if it has no name."""
    if probes.far or len(probes) > 1.1 * len(probes.sites[0]):
        return component
    vectors = probes.polarization
    _, along_theta, along_phi = spherical.unit_vectors(*spherical.angles_deg(probes.positions))
    kind = scanners.recognise(probes.sites[0])
    named = {"h": np.eye(3)[0], "v": np.eye(3)[1], "theta": np.eye(3)[2], "other": vectors[0]}
    if kind in ("spherical", "cylindrical"):
        named = {"phi": along_phi, "theta": along_theta if kind == "spherical" else np.eye(3)[2]}
    elif np.ptp(probes.positions, axis=0).argmin() != 2:  # h and v are those of a beam along z
        del named["h"], named["v"]
    for name, axis in named.items():
        if np.mean(np.abs(np.vecdot(vectors, axis)) > _PARALLEL) > 0.9:  # a pole has any
            return name
    return None


def second_channel(listed: Probes, component: str | None = None) -> Mask:
    """The readings along the other axis of the scanner than the first reading.

    With no scanner, they are those across the first reading at their own place.
    """
    sites, site = listed.sites
    if listed.far:
        return np.arange(len(listed)) >= len(listed) // len(components(component))
    kind = scanners.recognise(sites)
    if kind == "free":
        first = np.unique(site, return_index=True)[1][site]
        return np.abs(np.vecdot(listed.polarization, listed.polarization[first])) < 0.5
    axes = np.broadcast_to(scanners.probe_axes(kind, sites), (len(sites), 2, 3))[site]
    along = np.abs(np.vecdot(axes, listed.polarization[:, None]))
    second = along[:, 1] > along[:, 0] + 1e-6
    pole = np.hypot(*listed.positions.T[:2]) < 1e-6 * np.abs(listed.positions[:, 2])
    if kind == "spherical" and pole.any() and not pole.all():
        # A pole has no axes of its own, so its rows go on with the pattern of the others.
        rows, known = np.arange(len(listed)), np.flatnonzero(~pole)
        patterns = [second[known[np.searchsorted(known, rows).clip(max=len(known) - 1)]]]
        for run in np.unique(np.diff(known[np.flatnonzero(np.diff(second[known]))], prepend=-1))[
            :3
        ]:
            patterns = [rows // run % 2 == 0, rows // run % 2 == 1, *patterns]
        second = next(each for each in patterns if (each == second)[known].all())
    return second != second[0]


def require_signal(*operators: NDArray[Any]) -> None:
    """Refuse operators, or their singular values, that are zero."""
    if not all(each.any() for each in operators):
        raise InputError(
            "the sources radiate nothing that these probes read; check the polarisations"
        )


def joined(scans: FarField | NearField | Sequence[NearField]) -> FarField | NearField:
    """Scans of one antenna, such as at several distances, as one in the order given."""
    if not isinstance(scans, list | tuple):
        return cast(NearField, scans)
    if len(scans) < 2:
        checks.count("the number of scans", len(scans))
        return scans[0]
    for each in scans:
        checks.instance("each of several scans", each, NearField)
        if each.freq_hz.shape != scans[0].freq_hz.shape or not np.allclose(
            each.freq_hz, scans[0].freq_hz, rtol=frequency.TOLERANCE
        ):
            raise InputError(
                f"the scans {scans[0]!r} and {each!r} differ in their frequencies; select the same"
            )
    stacked = {n: np.vstack([getattr(s, n) for s in scans]) for n in ("points_m", "polarization")}
    times = [each.times_s for each in scans]
    in_turn = all(t is not None for t in times) and all(
        a.max() <= b.min() for a, b in pairwise(times)
    )
    gates = [each._caveats for each in scans if each._caveats]
    worst = max(gates, key=lambda each: each.columns["gate_left_db"].mean(), default=None)
    values = np.hstack([each.values for each in scans])
    return scans[0]._with(values, worst, times_s=np.hstack(times) if in_turn else None, **stacked)


def with_readings(
    samples: FarField | NearField, component: str | None, values: Complexes
) -> FarField | NearField:
    """The samples with other values (F, M), which are listed as `readings` lists them."""
    if isinstance(samples, NearField):
        return samples._with(values, samples._caveats)
    names, parts = components(component), np.zeros((2, *samples.e_theta.shape), complex)
    for name, part in zip(names, np.hsplit(values, len(names)), strict=True):
        parts += np.array(polarization.linear_weights(name, samples.phi_deg))[:, None] * part
    return samples._with(samples.freq_hz, parts[0], parts[1], {})._with_uncertainty(
        samples._uncertainty
    )


class Repeats:
    """Merges readings of one position and polarisation, whose copies would pass for no noise.

    Attributes
    ----------
    distinct : Probes
        In the order of their first readings.
    groups : ndarray, shape (M,)
        Which of them took each reading.
    """

    def __init__(self, probes: Probes) -> None:
        axes = [] if probes.axes is None else [probes.axes]
        places = probes.positions / (np.ptp(probes.positions, axis=0).max() or 1)
        # As bytes, rows sort many times faster. The sum turns -0.0 into 0.0.
        rows = np.hstack([places, probes.polarization, *axes]).round(_SAME_DECIMALS) + 0.0
        keys = np.ascontiguousarray(rows).view(f"V{rows[0].nbytes}").ravel()
        _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
        self.distinct, self.groups = probes[np.sort(first)], np.argsort(np.argsort(first))[groups]

    def average(self, values: Complexes) -> tuple[Complexes, Reals]:
        """The mean of the readings (M,) of each distinct probe, and their variance about it."""
        means = self._means(values.real) + 1j * self._means(values.imag)
        return means, self._means(squared(values - means[self.groups]))

    def means(self, columns: Complexes, used: Mask | None = None) -> Complexes:
        """The same means of columns (M, n), or of only the rows that are `used`."""
        weights = np.ones(len(self.groups)) if used is None else np.where(used, 1, 1e-9)
        weights /= np.bincount(self.groups, weights)[self.groups]
        return scipy.sparse.csr_array((weights, (self.groups, np.arange(len(weights))))) @ columns

    def contradicted(self, values: Complexes, bad: Indices, expected: Complexes) -> Indices:
        """Of the readings of some `bad` probes, those far from what is `expected` of them."""
        errors, worst = np.abs(values - expected[self.groups]), np.zeros(len(expected))
        np.maximum.at(worst, self.groups, errors)
        return np.flatnonzero(np.isin(self.groups, bad) & (errors >= worst[self.groups] / 2))

    def _means(self, values: Reals) -> Reals:
        return np.bincount(self.groups, values) / np.bincount(self.groups)
