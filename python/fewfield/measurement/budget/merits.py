"""The figures of merit of a fit at one frequency, with their standard uncertainties.

Each figure depends on the field in a few directions, so the errors there give its own to first
order (the law of propagation of uncertainty).
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fewfield._support import errors
from fewfield._support.arrays import Complexes, Mask, Reals
from fewfield.fields import FarField
from fewfield.fields.geometry import spherical
from fewfield.fields.metrics import beamwidth, relative_levels
from fewfield.fields.metrics.beam import Beam, Measure, total
from fewfield.measurement.budget.far_errors import FarErrors
from fewfield.sources.probes.placement import normalized

_DB = 10 / np.log(10)
# In dB or degrees: how well a figure is found between the samples.
_SEARCH_ERROR = 0.002
# A large pattern is searched only as far from its axis as the field comes within these levels.
_DEPTHS_DB, _MANY_DIRECTIONS, _MARGIN = (25, 40, 60, np.inf), 20_000, 8


class Merit(NamedTuple):
    """A figure of merit. Without a value, or beside one, a note says what to know."""

    value: float | None
    uncertainty: float | None
    note: str = ""


_Found = tuple[float, Reals]  # a value, and its change with each column of errors


class Merits:
    """Of a pattern on a theta-phi grid, which the `unknowns` radiate."""

    def __init__(self, far: FarField, unknowns: Complexes, errors: FarErrors) -> None:
        self._far, self._unknowns, self._errors = far, unknowns, errors

    def each(self) -> dict[str, Merit]:
        """By the names of `Budget.figures`."""
        level = _noted(self._peak_level)
        theta, phi = self._main.peak_angles_deg
        pointing = _noted(self._pointing)._replace(note=level.note)
        return {
            "peak_level_dbv": level,
            "peak_theta_deg": pointing._replace(value=theta),
            "peak_phi_deg": pointing._replace(value=phi),
            "directivity_dbi": _noted(self._directivity),
            "beamwidth_e_deg": _noted(lambda: self._beamwidth(0)),
            "beamwidth_h_deg": _noted(lambda: self._beamwidth(1)),
            "sidelobe_level_db": _noted(self._sidelobe),
            "cross_polar_level_db": Merit(None, None, "not measured")
            if self._far._only
            else _noted(self._cross_polar),
        }

    def _peak_level(self) -> _Found:
        self._far._require_valid_peak()
        return self._main.peak_dbv, _DB * self._at_peak

    def _pointing(self) -> _Found:
        """The maximum of a parabola moves by the change of its slope over its curvature."""
        peak, step = self._main.peak[0], np.radians(self._main.coverage.step_deg) / 4
        across = np.array(spherical.unit_vectors(*spherical.angles_deg(peak))[1:])
        moves = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (-1, -1)])
        level, change = self._logarithms(normalized(peak + step * moves @ across))
        bends = level[1::2] + level[2::2] - 2 * level[0]
        mixed = (bends[2] - bends[0] - bends[1]) / 2
        # Along a ridge, as round a dipole, the peak has no place; only that across it counts.
        inverse = np.linalg.pinv([[bends[0], mixed], [mixed, bends[1]]], 1e-2)
        return 0.0, np.degrees(step * inverse @ (change[1:5:2] - change[2:5:2]) / 2)

    def _directivity(self) -> _Found:
        far, errors = self._far, self._errors
        value = far._at_peak(far.directivity_dbi(), self._peak_level()[0])
        if len(errors.draws) == 1:  # the change of the power is then unknown, and only lessens this
            return value, _DB * self._at_peak
        radial, field = far._layout.unit_vectors[0], self._field
        moments = far._layout.solid_angles[:, None] * field.conj()
        power = np.sum(moments * field).real * self._main.scale_v
        change = 2 * (errors.columns @ errors.currents.receive(True, radial, moments)).real / power
        return value, _DB * (self._at_peak - change)

    def _beamwidth(self, plane: int) -> _Found:
        """In the E or the H plane; for circular polarisation, in those of phi 0 and 90."""
        beam, planes = self._main, list[beamwidth.Plane]("EH")
        if beamwidth.is_circular(beam):
            planes = [0, 90]
            errors.warn("circular", f"in the plane phi {planes[plane]}: the beam is circular")
        self._far._require_valid_beam(3, "the beamwidth")
        centre, (heading,), (halves,) = beamwidth.edges(beam, 3, [planes[plane]])
        if halves.sum() >= 360:
            return 360.0, np.zeros(1)
        step = beam.coverage.step_deg / 20
        turns = np.radians((halves[:, None] + (-step, 0, step)) * [[1], [-1]]).reshape(-1, 1)
        level, change = self._logarithms(np.cos(turns) * centre + np.sin(turns) * heading)
        slopes = (level[2::3] - level[::3]) / (2 * step)
        return halves.sum(), np.sum((self._at_peak - change[1::3]) / slopes[:, None], axis=0)

    def _sidelobe(self) -> _Found:
        for depth_db in _DEPTHS_DB:
            beam = self._main if depth_db == _DEPTHS_DB[0] else self._within(depth_db)
            whole = len(beam.power) == len(self._far.theta_deg)
            with suppress(*[errors.InputError] * (not whole)):
                direction, level_db = relative_levels.sidelobe(beam, 180)
                if whole or level_db > 3 - depth_db:
                    break
        return self._lobe("the sidelobe level", direction, level_db, 180, total)

    def _cross_polar(self) -> _Found:
        far, beam, (peak, top) = self._far, self._main, self._main.peak
        cross = relative_levels.ludwig3_cross(peak, beam.polarization)
        in_front = relative_levels.limited(cross, peak, 90)
        if len(beam.power) < len(far.theta_deg):
            levels = in_front(far._layout.unit_vectors[0], self._field)
            beam = self._around(levels == levels.max())
        direction, power = beam.maximum(in_front, fallback=peak)
        level_db = relative_levels.ratio_db(power / top * (beam.scale_v / self._main.scale_v) ** 2)
        return self._lobe("the cross-polar level", direction, level_db, 90, cross)

    def _lobe(
        self, name: str, at: Reals, level_db: float, within: float, measure: Measure
    ) -> _Found:
        self._far._require_valid_lobes(name, np.array([level_db]), within, "")
        return level_db, _DB * (self._logarithms(at[None], measure)[1][0] - self._at_peak)

    @cached_property
    def _field(self) -> Complexes:
        """Cartesian (N, 3), against the best sample."""
        far, across = self._far, self._far._layout.unit_vectors[1:]
        return spherical.cartesian(far.e_theta[0], far.e_phi[0], *across) / self._main.scale_v

    @cached_property
    def _at_peak(self) -> Reals:
        return self._logarithms(self._main.peak[0][None])[1][0]

    def _logarithms(self, directions: Reals, measure: Measure = total) -> tuple[Reals, Reals]:
        """That of a power (N,) along unit vectors, and its change (N, n) with each column."""
        angles = spherical.angles_deg(np.vstack([self._main.peak[0], directions]))
        radial, *across = spherical.unit_vectors(*angles)
        field = np.array(self._errors.currents.pattern(self._unknowns, radial, *across))[..., None]
        changes = np.concatenate(list(self._errors.at(*angles, joint=True).values()), axis=2)

        def power(parts: Complexes) -> Reals:
            vectors = np.einsum("cnk,cni->nki", parts / self._main.scale_v, across)
            return measure(radial[:, None], vectors)[1:]

        level = np.maximum(power(field), 1e-30)
        return np.log(level[:, 0]), (power(field + changes) - power(field - changes)) / (2 * level)

    @cached_property
    def _main(self) -> Beam:
        return self._within(_DEPTHS_DB[0])

    def _within(self, depth_db: float) -> Beam:
        return self._around(self._far._levels_db()[0] >= -depth_db)

    def _around(self, samples: Mask) -> Beam:
        """The rings round some samples, since interpolating them all is slow."""
        far, nodes_m = self._far, self._errors.currents.elements.flat_nodes_m
        ring = np.unique(far.theta_deg, return_inverse=True)[1]
        strong = ring[samples]
        near = (ring >= strong.min() - _MARGIN) & (ring <= strong.max() + _MARGIN)
        if len(near) > _MANY_DIRECTIONS and not near.all():
            parts = far.theta_deg, far.phi_deg, far.e_theta, far.e_phi
            far = FarField(far.freq_hz, *(part[..., near] for part in parts))
        centre = self._errors.currents.k * (nodes_m.min(axis=0) + nodes_m.max(axis=0)) / 2
        return Beam(far._layout, far.freq_hz[0], far.e_theta[0], far.e_phi[0], centre)


def _noted(find: Callable[[], _Found]) -> Merit:
    with errors.recording(quiet=True) as warned:
        try:
            value, changes = find()
        except errors.InputError as error:
            return Merit(None, None, str(error))
    note = "; ".join(dict.fromkeys(map(str, warned)))
    return Merit(float(value), float(np.hypot(np.linalg.norm(changes), _SEARCH_ERROR)), note)
