"""A reconstruction that is factored once, for many antennas at the same positions."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support import checks, memory, progress, text
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield._support.errors import InputError
from fewfield._support.export import Kind, write_export
from fewfield._support.files import PathLike
from fewfield._support.storable import Storable, require_array
from fewfield._support.threads import use_threads
from fewfield.fields import Directions, FarField, NearField, Positions
from fewfield.linalg.regression import Regression
from fewfield.linalg.spectrum import spectrum_bytes
from fewfield.measurement.planning.plans import Plan
from fewfield.measurement.readings import (
    Layout,
    as_layout,
    field_on,
    layout_probes,
    peaks,
    readings,
)
from fewfield.measurement.reconstruction.dense_fit import factor, levels_db
from fewfield.sources.operators.radiation import radiation
from fewfield.sources.probes.placement import Probes
from fewfield.sources.probes.probe import Probe
from fewfield.sources.source import Source, require_source

# In wavelengths for points, and as it is for unit vectors: rounding in a file, at most -65 dB.
_SAME_PLACE = 1e-4


class Reconstruction(NamedTuple):
    """What `PreparedReconstruction.apply` gives."""

    field: FarField | NearField
    """At the prepared outputs."""
    error_db: Reals
    """(F,): as `Fit.error_db`."""
    noise_db: Reals
    """(F,): as `Fit.noise_db`."""


class PreparedReconstruction(Storable):
    """The weighted fit of `reconstruct` for fixed positions and outputs.

    Each antenna then costs matrix products only, and still gets its own weights and error.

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

    _saved = (
        "sources",
        "outputs",
        "component",
        "probe",
        "_like",
        "_modes",
        "_images",
        "_regressions",
    )
    sources: Source
    outputs: Layout
    component: str | None
    probe: Probe | None
    _like: FarField | NearField
    _modes: tuple[Complexes, ...]
    _images: tuple[Complexes, ...]
    _regressions: tuple[Regression, ...]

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
        checks.count("seed", seed, least=0)
        if isinstance(like, Plan):
            probe = like.chosen_probe if probe is None else probe
            per_place = len(layout_probes(like.layout[:1]))
            like = like.samples(np.zeros((len(like.freq_hz), len(like), per_place)))
        freq, source = like.freq_hz, sources._settled(like.freq_hz.max())
        layout = as_layout("outputs", outputs)
        probes, wanted = readings(like, component, probe)[0], layout_probes(layout)
        shape = radiation(source, freq.max(), probes).shape
        rows = len(probes) + len(wanted) + 4500
        memory.require(
            spectrum_bytes(shape) + 16.0 * (len(freq) + 1) * rows * min(shape),
            f"preparing {len(wanted):,} outputs from {len(probes):,} readings at {text.band(freq)}",
            "use fewer outputs, readings or frequencies",
        )
        modes, images, regressions = [], [], []
        with use_threads(threads):
            for each in progress.track("Frequencies", freq.tolist()):
                operator, output = (radiation(source, each, part) for part in (probes, wanted))
                spectrum, regression = factor(operator, source, seed)
                modes.append(spectrum.left(slice(None), operator))
                images.append(spectrum.images(output))
                regressions.append(regression)
        self._freeze(sources=source, outputs=layout, component=component, probe=probe, _like=like)
        self._freeze(_modes=tuple(modes), _images=tuple(images), _regressions=tuple(regressions))

    @property
    def freq_hz(self) -> Reals:
        """The frequencies, (F,)."""
        return self._like.freq_hz

    def apply(self, samples: FarField | NearField) -> Reconstruction:
        """Reconstruct one antenna.

        Parameters
        ----------
        samples : FarField or NearField
            At the prepared frequencies and positions, in the same order.

        Returns
        -------
        field : FarField or NearField
            At the outputs.
        error_db, noise_db : ndarray, shape (F,)
            As those of a `Fit`.
        """
        values = self._values(samples)
        fields, qualities = [], []
        for index, scale in enumerate(peaks(values, self.freq_hz)):
            y, modes = values[index] / scale, self._modes[index]
            projection = (y.conj() @ modes).conj()
            outside = y - modes @ projection if len(y) > len(projection) else np.zeros_like(y)
            weights, quality = self._regressions[index].fit(y, projection, outside)
            fields.append(
                (self._images[index] @ (scale * weights)).reshape(-1, len(self.outputs)).T
            )
            qualities.append(quality)
        field = field_on(self.outputs, self.freq_hz, np.array(fields))
        return Reconstruction(field, *levels_db(qualities, self.freq_hz))

    def export(self, path: PathLike) -> None:
        """Write the file that ``fewfield_prepared_load`` of the C interface reads.

        Parameters
        ----------
        path : str or path-like
            By custom it ends in ``.ffx``. Python does not read it back: use `save` for that.
        """
        n_places = len(self.outputs)
        order = np.arange(len(self._images[0]))
        far = isinstance(self._like, FarField), isinstance(self.outputs, Directions)
        if not far[1]:
            order = order.reshape(-1, n_places).T.ravel()  # point by point, as `apply` lists them
        read = _places(self._like, readings(self._like, self.component)[0])
        wanted = _places(self.outputs, layout_probes(self.outputs))[order]
        parts: list[ArrayLike] = [(len(self.freq_hz), len(read), len(wanted), *far)]
        parts += [self.freq_hz, read, wanted]
        for modes, images, fit in zip(self._modes, self._images, self._regressions, strict=True):
            parts += [(len(fit.powers), len(fit.rows)), fit.powers, fit.gap_powers, fit.rows]
            parts += [modes, images if far[1] else images[order], fit.left, fit.gap_images]
        write_export(path, Kind.PREPARED, parts)

    def _values(self, samples: FarField | NearField) -> Complexes:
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
        return values

    @classmethod
    def _restore(cls, **saved: Any) -> Self:
        prepared = cls._adopt(saved)
        require_source("sources", prepared.sources)
        checks.instance("outputs", prepared.outputs, Directions, Positions)
        probes, wanted = (
            readings(prepared._like, prepared.component, prepared.probe)[0],
            layout_probes(prepared.outputs),
        )
        parts = prepared.freq_hz, prepared._modes, prepared._images, prepared._regressions
        for _, modes, images, regression in zip(*parts, strict=True):
            require_array("modes", modes, complex, (len(probes), len(regression.powers)))
            require_array("images", images, complex, (len(wanted), len(regression.powers)))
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
