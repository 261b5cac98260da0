"""Between fields and layouts on one side, and probes and their values on the other."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support import checks, text
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.errors import InputError
from fewfield.fields import Directions, FarField, NearField, Positions
from fewfield.fields.geometry import polarization, scanners
from fewfield.sources.probes.placement import Probes
from fewfield.sources.probes.probe import Probe

Layout: TypeAlias = Directions | Positions

NOTHING_READ = "the sources radiate nothing that these probes read; check the polarisations"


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
        names = components(component)
        probes = Probes.in_directions(samples.theta_deg, samples.phi_deg, names)
        values = measured(component, samples.e_theta, samples.e_phi, samples.phi_deg)
    return probes.read_by(probe), values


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


def without_copies(probes: Probes, values: Complexes) -> tuple[Probes, Complexes]:
    """Drop rows that are listed twice, which would pass for proof that there is no noise."""
    axes = [] if probes.axes is None else [probes.axes]
    rows = np.hstack([probes.positions, probes.polarization, *axes, values.real.T, values.imag.T])
    # As bytes, rows sort many times faster. The sum turns -0.0 into 0.0.
    keys = np.ascontiguousarray(rows + 0.0).view(f"V{rows[0].nbytes}")
    first = np.sort(np.unique(keys, return_index=True)[1])
    return probes[first], values[:, first]
