"""A reconstruction that is factored once, for many antennas at the same positions."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support import checks
from fewfield._support.arrays import Indices, Mask, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield._support.errors import InputError
from fewfield._support.export import Kind, write_export
from fewfield._support.files import PathLike
from fewfield._support.storable import Storable
from fewfield._support.threads import use_threads
from fewfield.fields import Directions, FarField, NearField, Positions
from fewfield.linalg.likelihood import DECADES, FEW_ROWS, FLAT, TILT
from fewfield.linalg.modes import Modes
from fewfield.measurement.planning.plans import Plan
from fewfield.measurement.readings import (
    Layout,
    as_layout,
    layout_probes,
    readings,
)
from fewfield.measurement.reconstruction.estimate import (
    CAUTION,
    FAILED,
    NEGLIGIBLE,
    WIDEST_GAP,
    CheckPoints,
)
from fewfield.measurement.reconstruction.pipeline import Pipeline
from fewfield.measurement.reconstruction.results import levels_db, output_field
from fewfield.measurement.reconstruction.solvers import DirectSolver
from fewfield.sources.probes.placement import Probes
from fewfield.sources.probes.probe import Probe
from fewfield.sources.source import Source, require_source

# In wavelengths for points, and as it is for unit vectors: rounding in a file, at most -65 dB.
_SAME_PLACE = 1e-4


class _Triple(NamedTuple):
    field: FarField | NearField
    error_db: Reals
    noise_db: Reals


class Reconstruction(_Triple):
    """What `PreparedReconstruction.apply` gives. It unpacks into the first three attributes."""

    bad_readings: tuple[Indices, ...] = ()


class PreparedReconstruction(Storable):
    """`reconstruct` for fixed positions and outputs, by Tikhonov regularisation.

    Each antenna then costs matrix products only, and still gets its own regularisation,
    error, bad readings and warnings.

    Parameters
    ----------
    like : Plan, FarField or NearField
        Gives the frequencies, positions and polarisations. Its values play no part.
    sources : Plane, Box, Cylinder, Sphere, Mesh or Dipoles
    outputs : Directions, Positions or array_like of shape (N, 3)
        Where the far or the near field is wanted.
    probe : Probe, optional
        What takes the readings; by default that of the plan, or an ideal one.
    component, seed, threads : optional
        As for `reconstruct`.

    Attributes
    ----------
    freq_hz : ndarray, shape (F,)
    sources, outputs, component, probe
    """

    sources: Source
    outputs: Layout
    component: str | None
    probe: Probe | None
    _like: FarField | NearField
    _given: Source  # `sources`, before its cells were fixed
    _seed: int
    _parts: tuple[tuple[Modes, CheckPoints], ...]

    def __init__(
        self,
        like: Plan | FarField | NearField,
        sources: Source,
        outputs: Layout | ArrayLike,
        *,
        component: str | None = None,
        probe: Probe | None = None,
        seed: int = 0,
        threads: int | None = None,
    ) -> None:
        checks.instance("like", like, Plan, FarField, NearField)
        require_source("sources", sources)
        if isinstance(like, Plan):
            probe = like.chosen_probe if probe is None else probe
            per_place = len(layout_probes(like.layout[:1]))
            like = like.samples(np.zeros((len(like.freq_hz), len(like), per_place)))
        pipeline, layout = (
            Pipeline(like, sources, component, probe, seed),
            as_layout("outputs", outputs),
        )
        with use_threads(threads):
            solvers = pipeline.prepare_outputs(range(len(like.freq_hz)), layout_probes(layout))
        self._freeze(sources=pipeline.settled, outputs=layout, component=component, probe=probe)
        self._freeze(_like=like, _given=sources, _seed=seed, _pipeline=pipeline)
        self._freeze(_parts=tuple((each.system, each.check_points) for each in solvers.values()))

    @property
    def freq_hz(self) -> Reals:
        """The frequencies, (F,)."""
        return self._like.freq_hz

    def apply(self, samples: FarField | NearField, *, drop_bad: bool = False) -> Reconstruction:
        """Reconstruct one antenna.

        Parameters
        ----------
        samples : FarField or NearField
            At the prepared frequencies and positions, in the same order.
        drop_bad : bool
            As for `reconstruct`.

        Returns
        -------
        field : FarField or NearField
            At the outputs. A far field has its valid region.
        error_db, noise_db : ndarray, shape (F,)
            As those of a `Fit`. The result also has its attribute ``bad_readings``.

        Warns
        -----
        FewfieldWarning
            As `reconstruct` does.
        """
        self._require_alike(samples)
        solvers = {row: DirectSolver(*parts) for row, parts in enumerate(self._parts)}
        results = self._pipeline.apply(samples, solvers, drop_bad)
        caveats = self._pipeline.warn(results, drop_bad)
        field = output_field(self.outputs, self.freq_hz, results, self._valid, caveats)
        found = Reconstruction(field, *levels_db(results))
        found.bad_readings = tuple(each.bad_rows for each in results)
        return found

    def export(self, path: PathLike) -> None:
        """Write the file that ``fewfield_prepared_load`` of the C interface reads.

        Parameters
        ----------
        path : str or path-like
            By custom it ends in ``.ffx``. Python does not read it back: use `save` for that.
        """
        n_places = len(self.outputs)
        order = np.arange(len(self._parts[0][0].images))
        far = isinstance(self._like, FarField), isinstance(self.outputs, Directions)
        if not far[1]:
            order = order.reshape(-1, n_places).T.ravel()  # point by point, as `apply` lists them
        read = _places(self._like, readings(self._like, self.component)[0])
        wanted = _places(self.outputs, layout_probes(self.outputs))[order]
        parts: list[ArrayLike] = [(len(self.freq_hz), len(read), len(wanted), *far)]
        parts += [self.freq_hz, read, wanted]
        parts += [
            len(DECADES),
            DECADES,
            (FLAT, CAUTION, FAILED, FEW_ROWS + 0.0, TILT, WIDEST_GAP, NEGLIGIBLE),
            self._pipeline.repeats.groups,
        ]
        for modes, points in self._parts:
            parts += [(len(modes.eigenvalues), len(points.rows)), modes.eigenvalues, points.prior]
            parts += [points.rows, modes.vectors, modes.images[order], points.images]
        write_export(path, Kind.PREPARED, parts)

    def _require_alike(self, samples: FarField | NearField) -> None:
        checks.instance("samples", samples, type(self._like))
        (probes, values), known = (
            readings(field, self.component) for field in (samples, self._like)
        )
        if values.shape != known[1].shape or not np.allclose(samples.freq_hz, self.freq_hz, 1e-7):
            raise InputError(f"samples {samples!r} are not those prepared for, {self._like!r}")
        unit = 1 if probes.far else SPEED_OF_LIGHT / self.freq_hz.max()
        shifts = (
            (probes.positions - known[0].positions) / unit,
            probes.polarization - known[0].polarization,
        )
        moved = np.abs(np.hstack(shifts)).max(axis=1) > _SAME_PLACE
        if moved.any():
            raise InputError(
                f"reading {moved.argmax()} is not at the prepared position and polarisation; "
                "keep the order, or use reconstruct"
            )

    @cached_property
    def _pipeline(self) -> Pipeline:
        return Pipeline(self._like, self._given, self.component, self.probe, self._seed)

    @cached_property
    def _valid(self) -> Mask | None:
        return self._pipeline.valid(self.outputs) if isinstance(self.outputs, Directions) else None

    @classmethod
    def _load(cls, member: Callable[[str], Any], version: int) -> Self:
        if version > 1:
            return super()._load(member, version)
        # Its matrices counted repeated readings twice, so they are made again from its inputs.
        keywords = {name: member(name) for name in ("component", "probe")}
        return cls(*map(member, ("like", "sources", "outputs")), **keywords)

    @classmethod
    def _restore(cls, **saved: Any) -> Self:
        prepared = cls._adopt(saved)
        require_source("sources", prepared.sources)
        checks.instance("outputs", prepared.outputs, Directions, Positions)
        n_rows, n_outputs = len(prepared._pipeline.probes), len(layout_probes(prepared.outputs))
        for _, (modes, points) in zip(prepared.freq_hz, prepared._parts, strict=True):
            found = modes.n_rows, len(modes.images), points.images.shape[1]
            if found != (n_rows, n_outputs, len(modes.eigenvalues)) or points.rows.max() >= n_rows:
                raise InputError("its matrices do not suit its readings and outputs")
        return prepared

    def __repr__(self) -> str:
        return f"<PreparedReconstruction: from {self._like!r} to {self.outputs!r}>"


def _places(where: Layout | FarField | NearField, probes: Probes) -> Reals:
    """For each probe (N, 6): its point, or theta, phi and 0; and then its polarisation."""
    positions = probes.positions
    if isinstance(where, Directions | FarField):
        angles = np.column_stack([where.theta_deg, where.phi_deg, np.zeros(len(where.phi_deg))])
        positions = np.resize(angles, positions.shape)
    return np.hstack([positions, probes.polarization])
