"""What one run of a solver gives."""

import sys
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support import checks
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import InputError, warn
from fewfield._support.storable import Storable
from fewfield.fields import FarField

if TYPE_CHECKING:
    import skrf

_USUAL_OHM = 50.0


class Response(Storable):
    """The pattern of an antenna, its S-parameters, or both.

    Parameters
    ----------
    far_field : FarField, optional
    s : array_like, shape (F, ports, ports), or skrf.Network, optional
        One port may come as (F,) or as one number.
    s_freq_hz : array_like, shape (F,), optional
        The frequencies of `s`. By default those of the network, or those of the pattern if it
        has as many.
    z0_ohm : float or array_like, shape (ports,), optional
        The real reference impedance. By default that of the network, or 50. A network whose own is
        complex or changes with frequency is renormalised to 50.

    Attributes
    ----------
    far_field : FarField or None
    s : ndarray, shape (F, ports, ports), or None
    s_freq_hz : ndarray, shape (F,), or None
    z0_ohm : ndarray, shape (ports,), or None
    """

    far_field: FarField | None
    s: Complexes | None
    s_freq_hz: Reals | None
    z0_ohm: Reals | None

    def __init__(
        self,
        far_field: FarField | None = None,
        s: "ArrayLike | skrf.Network | None" = None,
        *,
        s_freq_hz: ArrayLike | None = None,
        z0_ohm: ArrayLike | None = None,
    ) -> None:
        if far_field is not None:
            checks.instance("far_field", far_field, FarField)
        if s is None:
            if far_field is None:
                raise InputError("a Response needs a far_field, s, or both")
            if s_freq_hz is not None or z0_ohm is not None:
                raise InputError("s_freq_hz and z0_ohm describe s; give s too")
            self._freeze(far_field=far_field, s=None, s_freq_hz=None, z0_ohm=None)
            return
        if is_network(s):
            if s_freq_hz is not None or z0_ohm is not None:
                raise InputError("a Network brings its own s_freq_hz and z0_ohm; leave them out")
            s, s_freq_hz, z0_ohm = _unpack(s)
        matrices = _matrices(s)
        if s_freq_hz is None and far_field is not None and len(far_field.freq_hz) == len(matrices):
            s_freq_hz = far_field.freq_hz
        self._freeze(
            far_field=far_field,
            s=matrices,
            s_freq_hz=None if s_freq_hz is None else _frequencies(s_freq_hz, len(matrices)),
            z0_ohm=port_impedances(_USUAL_OHM if z0_ohm is None else z0_ohm, matrices.shape[1]),
        )

    def network(self) -> "skrf.Network":
        """The S-parameters as a scikit-rf network."""
        import skrf

        if self.s is None or self.z0_ohm is None:
            raise InputError("this Response has no S-parameters")
        if self.s_freq_hz is None:
            raise InputError("the frequencies of s are not known; give the Response s_freq_hz")
        rising = np.argsort(self.s_freq_hz)
        return skrf.Network(
            frequency=skrf.Frequency.from_f(self.s_freq_hz[rising], unit="Hz"),
            s=self.s[rising],
            z0=np.tile(self.z0_ohm, (len(rising), 1)),
        )

    def __repr__(self) -> str:
        parts = [] if self.far_field is None else [repr(self.far_field)[1:-1]]
        if self.s is not None:
            parts.append(f"S: {self.s.shape[1]}-port, {len(self.s)} frequencies")
        return f"<Response: {'; '.join(parts)}>"


def is_network(value: object) -> bool:
    """Whether it is a scikit-rf network, without paying for that import."""
    return "skrf" in sys.modules and isinstance(value, sys.modules["skrf"].Network)


def _unpack(network: "skrf.Network") -> tuple[Complexes, Reals, Reals]:
    z0 = np.asarray(network.z0)
    if not z0.size or z0.real.min() <= 0:
        raise InputError("the network is empty, or its reference impedance has no resistance")
    if not np.allclose(z0, z0[0].real, rtol=1e-9):  # as that of a wave port
        if not np.allclose(z0, _USUAL_OHM, rtol=0.2):
            warn(
                "renormalised",
                f"the ports' impedances, about {np.abs(z0).mean():.3g} ohm, are complex or change "
                f"with frequency, so S is renormalised to {_USUAL_OHM:g} ohm; to judge the match "
                "against another, renormalise it to that first",
            )
        (network := network.copy()).renormalize(_USUAL_OHM)
        z0 = np.asarray(network.z0)
    return network.s, network.f, z0[0].real


def _matrices(s: ArrayLike) -> Complexes:
    array = checks.complexes("s", s)
    if array.ndim < 2:
        array = array.reshape(-1, 1, 1)
    if array.ndim != 3 or array.shape[1] != array.shape[2] or not array.size:
        raise InputError(f"s must have shape (F, ports, ports), not {array.shape}")
    return array


def _frequencies(value: ArrayLike, n_freq: int) -> Reals:
    """Unlike a pattern, a network may start at 0 Hz."""
    freq = checks.axis("s_freq_hz", value)
    if len(freq) != n_freq or freq.min() < 0 or len(np.unique(freq)) < n_freq:
        raise InputError(f"s_freq_hz must be {n_freq} distinct frequencies, none below zero")
    return freq


def port_impedances(value: ArrayLike, ports: int) -> Reals:
    """A ``z0_ohm`` argument, checked."""
    z0 = checks.axis("z0_ohm", value)
    if len(z0) not in (1, ports) or z0.min() <= 0:
        raise InputError(f"z0_ohm must be above zero, one value or one for each of {ports} ports")
    return np.resize(z0, ports)
