"""Fitted currents, and their fields."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support import checks, memory, progress, text
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.errors import InputError
from fewfield._support.storable import Storable, require_array
from fewfield._support.threads import use_threads
from fewfield.fields import FarField
from fewfield.fields.geometry import spherical
from fewfield.fields.interpolation import frequency
from fewfield.fields.uncertainty import Uncertainty, covariance_factor
from fewfield.linalg.operator import times
from fewfield.measurement.reconstruction.solvers import DRAWS
from fewfield.measurement.reconstruction.valid_region import valid_region
from fewfield.sources.elements import Elements
from fewfield.sources.operators.radiation import Currents, Radiation, require_outside
from fewfield.sources.probes.placement import Probes, normalized
from fewfield.sources.source import Source, require_source

# In radians. Of a small antenna, errors further apart would blur the edge of the valid region.
_WIDEST_STEP = 0.05


class Fit(Storable):
    """Currents that radiate a sampled field. `reconstruct` makes one.

    Attributes
    ----------
    sources : Plane, Box, Cylinder, Sphere, Mesh or Dipoles
        A surface has the `cell_m` that was used.
    freq_hz : ndarray, shape (F,)
    coefficients : ndarray, shape (F, K)
        For dipoles, their moments in A m or V m. For a surface, the current density across each
        edge between cells: electric in A/m for the first half, magnetic in V/m for the second.
    error_db : ndarray, shape (F,)
        The ENL to expect against new readings at unmeasured places on the scan. It says nothing
        of directions that the scan does not face.
    noise_db : ndarray, shape (F,)
        The RMS of what the sources cannot explain in a reading, against the peak reading.
    bad_readings : tuple of ndarray
        For each frequency, the rows of the samples that the others contradict, counted from 0.
    """

    _saved = (
        *("sources", "freq_hz", "coefficients", "error_db", "noise_db", "bad_readings"),
        *("_sites", "_far", "_draws", "_outside"),
    )
    sources: Source
    freq_hz: Reals
    error_db: Reals
    noise_db: Reals
    bad_readings: tuple[Indices, ...]
    _unknowns: Complexes  # (F, K): the coefficients, in the scaling of `Elements`
    _sites: Reals | None = None  # the distinct positions of the scan
    _far: bool = False
    _draws: Complexes | None = None  # (F, n, K): errors that the unknowns could have
    _outside: Reals | None = None  # (F,): a further error, in volts, outside the valid region

    def __init__(
        self,
        sources: Source,
        freq_hz: ArrayLike,
        coefficients: ArrayLike,
        error_db: ArrayLike,
        noise_db: ArrayLike,
        bad_readings: Sequence[ArrayLike] | None = None,
    ) -> None:
        require_source("sources", sources)
        freq = checks.frequencies(freq_hz)
        self._freeze(sources=sources._settled(freq.max()), freq_hz=freq)
        given = checks.per_frequency("coefficients", coefficients, len(freq), len(self._elements))
        self._freeze(
            coefficients=given,
            _unknowns=given / self._elements.units,
            error_db=checks.axis("error_db", error_db),
            noise_db=checks.axis("noise_db", noise_db),
        )
        if not len(self.error_db) == len(self.noise_db) == len(freq):
            raise InputError("error_db and noise_db must have one value for each frequency")
        lists = [()] * len(freq) if bad_readings is None else bad_readings
        rows = [np.asarray(each) for each in lists]
        if len(rows) != len(freq) or any(
            each.ndim != 1 or (each.size and (each.dtype.kind not in "iu" or each.min() < 0))
            for each in rows
        ):
            raise InputError("bad_readings must have one list of row numbers for each frequency")
        self._freeze(bad_readings=tuple(each.astype(np.intp) for each in rows))

    @cached_property
    def coefficients(self) -> Complexes:
        """(F, K), as the class describes them."""
        self._freeze(coefficients=(physical := self._unknowns * self._elements.units))
        return physical

    @classmethod
    def _restore(cls, **saved: Any) -> Self:
        scan = {name: saved.pop(name) for name in ("_sites", "_far", "_draws", "_outside")}
        fit = cls(**saved)
        if scan["_sites"] is not None:
            require_array("sites", scan["_sites"], float, (None, 3))
        if scan["_draws"] is not None:
            shape = len(fit.freq_hz), None, len(fit._elements)
            require_array("draws", scan["_draws"], complex, shape)
        if scan["_outside"] is not None:
            require_array("outside", scan["_outside"], float, fit.freq_hz.shape)
        return cls._adopt(vars(fit) | scan)

    @classmethod
    def _load(cls, member: Callable[[str], Any], version: int) -> Self:
        fit = super()._load(
            lambda name: None if (name, version) == ("outside", 1) else member(name), version
        )
        if version > 1 or fit._draws is None:
            return fit
        return cls._adopt(vars(fit) | {"_draws": fit._draws / fit._elements.units})

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._freeze(**vars(self._restore(**state)))

    def _at(self, freq_hz: float | None) -> Self:
        """At one of its frequencies, by default the first."""
        row = (
            0
            if freq_hz is None
            else frequency.find(self.freq_hz, checks.positive("freq_hz", freq_hz))[0]
        )
        names = "freq_hz", "error_db", "noise_db", "bad_readings", "_unknowns", "_draws", "_outside"
        whole = {name: part for name, part in vars(self).items() if name != "coefficients"}
        return self._adopt(
            whole | {n: whole[n][row : row + 1] for n in names if whole.get(n) is not None}
        )

    def far_field(
        self,
        theta_deg: ArrayLike,
        phi_deg: ArrayLike,
        *,
        deviation: bool = False,
        threads: int | None = None,
    ) -> FarField:
        """The far field in any directions, with its valid region marked.

        Parameters
        ----------
        theta_deg, phi_deg : array_like
            They broadcast against each other and are flattened, so ``theta[:, None], phi`` gives
            a grid, and ``theta, 0`` a cut.
        deviation : bool
            Whether to find `FarField.deviation` too, which takes several times as long.
        threads : int, optional
        """
        theta, phi = spherical.flat_angles(theta_deg, phi_deg)
        spherical.require_directions(
            len(theta), len(self.freq_hz) * 4 + 40 if deviation else len(self.freq_hz)
        )
        vectors = spherical.unit_vectors(theta, phi)
        with use_threads(threads, blas=deviation):
            valid = None if self._valid_region is None else self._valid_region(vectors[0])
            factor = self._covariance_factor(theta, phi, valid) if deviation else None
            fields = [c.pattern(x, *vectors) for c, x in self._each("Far field")]
            far = FarField(self.freq_hz, theta, phi, *zip(*fields, strict=True))
            return far._with_uncertainty(None if valid is None else Uncertainty(valid, factor))

    def _covariance_factor(self, theta_deg: Reals, phi_deg: Reals, valid: Mask | None) -> Complexes:
        if self._draws is None:
            raise InputError("this fit has no deviation; only reconstruct gives one")
        radial, *across = spherical.unit_vectors(theta_deg, phi_deg)
        probes, factors = Probes.in_directions(theta_deg, phi_deg), []
        for row, (currents, _) in enumerate(self._each("Deviation")):
            if len(draws := self._draws[row]) == 1:
                errors = _errors_nearby(currents, draws[0], radial, across)
            else:
                errors = times(Radiation(currents, probes), draws.T).reshape(2, len(radial), -1)
            if self._outside is not None and valid is not None:
                errors[:, ~valid] += (
                    self._outside[row]
                    * np.array([1j ** np.arange(DRAWS), (-1) ** np.arange(DRAWS)])[:, None]
                )
            factors.append(covariance_factor(errors, *across))
        return np.array(factors)

    def near_field(self, points_m: ArrayLike, *, threads: int | None = None) -> Complexes:
        """The electric field at points outside the sources.

        Parameters
        ----------
        points_m : array_like, shape (N, 3)
        threads : int, optional

        Returns
        -------
        ndarray, shape (F, N, 3)
            Cartesian components, in peak V/m if the readings were.
        """
        points = checks.vectors("points_m", points_m)
        require_outside(self.sources, points)
        memory.require(
            32 * points.size * (len(self.freq_hz) + 2),
            f"the near field at {len(points):,} points",
            "ask for fewer at a time",
        )
        with use_threads(threads, blas=False):
            return np.array([c.near_field(x, points) for c, x in self._each("Near field")])

    @cached_property
    def _elements(self) -> Elements:
        return self.sources._elements(self.freq_hz.max())

    @cached_property
    def _valid_region(self) -> Callable[[Reals], Mask] | None:
        if self._sites is None:
            return None
        return valid_region(self._sites, None if self._far else self._elements.flat_nodes_m)

    def _each(self, task: str) -> Iterator[tuple[Currents, Complexes]]:
        for index in progress.track(task, range(len(self.freq_hz))):
            yield Currents(self._elements, self.freq_hz[index]), self._unknowns[index]

    def __repr__(self) -> str:
        return (
            f"<Fit: {self.sources!r}, {text.band(self.freq_hz)}, "
            f"estimated error {self.error_db.max():.1f} dB>"
        )


def _errors_nearby(
    currents: Currents, draw: Complexes, radial: Reals, across: list[Reals]
) -> Complexes:
    """Errors (2, N, n) from one draw, whose field is independent half a beamwidth away."""
    steps = np.arange(DRAWS)
    size = np.sort(np.ptp(currents.elements.flat_nodes_m, axis=0))[1:].mean() * currents.k
    offsets = min(np.pi / (size + 1), _WIDEST_STEP) * np.sqrt(steps / np.pi) * np.exp(2.4j * steps)
    nearby = (
        radial + offsets.real[:, None, None] * across[0] + offsets.imag[:, None, None] * across[1]
    )
    fields = currents.far_field(draw, normalized(nearby.reshape(-1, 3))).reshape(nearby.shape)
    return np.einsum("dni,cni->cnd", fields, across)
