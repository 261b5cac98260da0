"""The beams of an array, from the embedded patterns of its elements."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support import checks, memory, text
from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield._support.errors import InputError
from fewfield._support.storable import Storable
from fewfield.fields.far_field import FarField, require_alike
from fewfield.fields.geometry import spherical


class AntennaArray(Storable):
    """The embedded patterns of E elements, which give the pattern of any excitation.

    Parameters
    ----------
    patterns : sequence of FarField
        Each with its element driven by 1 and the others by 0, on the same directions and
        frequencies. An excitation is in the unit of that drive.
    positions_m : array_like, shape (E, 3), optional
        Needed to steer, and where the phase is referred to the elements.
    phase_reference : {"origin", "element"}
        Whether the phase of a pattern is referred to the origin, or to its element's position.
    names : sequence of str, optional
        Of the ports. By default their numbers from 1.
    """

    patterns: tuple[FarField, ...]
    positions_m: Reals | None
    phase_reference: str
    names: tuple[str, ...]

    def __init__(
        self,
        patterns: Iterable[FarField],
        positions_m: ArrayLike | None = None,
        *,
        phase_reference: str = "origin",
        names: Sequence[str] | None = None,
    ) -> None:
        elements = alike_patterns("patterns", patterns)
        checks.choice("phase_reference", phase_reference, ("origin", "element"))
        if positions_m is None and phase_reference == "element":
            raise InputError("a phase that is referred to the elements needs their positions_m")
        places = None if positions_m is None else checks.vectors("positions_m", positions_m)
        labels = tuple(map(str, range(1, len(elements) + 1) if names is None else names))
        for name, values in (("positions_m", places), ("names", labels)):
            if values is not None and len(values) != len(elements):
                raise InputError(f"{name} has {len(values)} entries for {len(elements)} patterns")
        self._freeze(
            patterns=elements, positions_m=places, phase_reference=phase_reference, names=labels
        )

    @property
    def freq_hz(self) -> Reals:
        """The frequencies, (F,)."""
        return self.patterns[0].freq_hz

    def steering(self, theta_deg: ArrayLike, phi_deg: ArrayLike) -> Complexes:
        """Excitations of size 1 whose delays point a beam, from the positions alone.

        Parameters
        ----------
        theta_deg, phi_deg : float or array_like
            One direction, or B of them; they broadcast and are flattened.

        Returns
        -------
        ndarray, shape (F, E) for one direction, and (B, F, E) for several
        """
        if self.positions_m is None:
            raise InputError("steering needs the positions_m of the elements")
        radial = spherical.unit_vectors(*spherical.flat_angles(theta_deg, phi_deg))[0]
        paths = (radial @ self.positions_m.T)[:, None] * self.freq_hz[:, None] / SPEED_OF_LIGHT
        weights = np.exp(-2j * np.pi * paths)
        return weights if np.ndim(theta_deg) or np.ndim(phi_deg) else weights[0]

    def beam(self, excitation: ArrayLike) -> FarField:
        """The pattern of one excitation, with its phase referred to the origin.

        Parameters
        ----------
        excitation : array_like, shape (E,) or (F, E)
        """
        return self.beams(np.atleast_1d(checks.complexes("excitation", excitation))[None])[0]

    def beams(self, excitations: ArrayLike) -> list[FarField]:
        """The patterns of B excitations, by one matrix product at each frequency.

        Parameters
        ----------
        excitations : array_like, shape (B, E) or (B, F, E)
        """
        first, given = self.patterns[0], checks.complexes("excitations", excitations)
        shape = len(self.freq_hz), len(self)
        if given.shape[1:] not in (shape, shape[1:]):
            raise InputError(
                f"an excitation must have shape {shape[1:]} or {shape}, not {given.shape[1:]}"
            )
        memory.require(
            64.0 * len(first.theta_deg) * (len(given) * shape[0] + len(self)),
            f"{len(given):,} beams of {len(first.theta_deg):,} directions",
            "ask for fewer at a time",
        )
        weights = np.broadcast_to(
            given[:, None] if given.ndim == 2 else given, (len(given), *shape)
        )
        fields = np.empty((len(given), 2, shape[0], len(first.theta_deg)), complex)
        for index in range(shape[0]):
            elements = self._referred_to(np.zeros(3), index)
            fields[:, :, index] = np.tensordot(weights[:, index], elements, 1)
        return [FarField(self.freq_hz, first.theta_deg, first.phi_deg, *field) for field in fields]

    def _referred_to(
        self, points_m: Reals, index: int, rows: slice | Mask | Indices = slice(None)
    ) -> Complexes:
        """Both components (E, 2, N) at one frequency, each with its phase referred to a point."""
        fields = np.array([(p.e_theta[index, rows], p.e_phi[index, rows]) for p in self.patterns])
        offsets = np.atleast_2d(self._origins_m - points_m)
        if offsets.any():
            # Elements that share an offset, as is usual, share its phases.
            offsets, which = np.unique(offsets.round(12), axis=0, return_inverse=True)
            paths = offsets @ self.patterns[0]._coverage.unit_vectors[0][rows].T
            phases = np.exp(2j * np.pi * self.freq_hz[index] / SPEED_OF_LIGHT * paths)
            fields *= phases[which.ravel(), None]
        return fields

    @property
    def _origins_m(self) -> Reals:
        """The point (E, 3) to which the phase of each pattern is referred."""
        if self.positions_m is None or self.phase_reference == "origin":
            return np.zeros((len(self), 3))
        return self.positions_m

    def __len__(self) -> int:
        return len(self.patterns)

    def __repr__(self) -> str:
        sampled = f"{len(self.patterns[0].theta_deg)} directions, {text.band(self.freq_hz)}"
        return f"<AntennaArray: {len(self)} elements, {sampled}>"


def alike_patterns(name: str, patterns: Iterable[FarField]) -> tuple[FarField, ...]:
    """Check an argument that takes far fields on the same directions and frequencies."""
    if not isinstance(patterns, Iterable) or not (listed := tuple(patterns)):
        raise InputError(f"{name} must be a sequence of at least one FarField")
    for index, pattern in enumerate(listed):
        checks.instance(f"{name}[{index}]", pattern, FarField)
        try:
            require_alike(listed[0], pattern)
        except InputError as error:
            raise InputError(f"{name}[0] and {name}[{index}]: {error}") from None
    return listed
