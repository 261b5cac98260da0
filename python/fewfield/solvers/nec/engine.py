"""The calls to PyNEC. Nothing else imports it."""

from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield._support.errors import FewfieldError, InputError
from fewfield.solvers.nec.wire_geometry import Structure
from fewfield.sources import Dipoles

# PyNEC rounds the permittivity of free space. This scale of frequency makes its wavelength exact.
_MHZ_PER_HZ = 1e-6 / np.sqrt(4e-7 * np.pi * 8.854e-12) / SPEED_OF_LIGHT
# A short circuit that still reports its current: NEC-2 would read 0 V as 1 V.
_SHORT_V = 1e-18
# Beyond this many wavelengths NEC-2 couples segments as point dipoles. Its default of 1 would
# put steps in a sweep.
_NEVER_APPROXIMATE = 1e9


def pynec() -> ModuleType:
    """The module, or an error that says how to get it."""
    try:
        import PyNEC  # type: ignore[import-untyped]
    except ImportError as error:
        raise FewfieldError(
            'solving wires needs PyNEC; install it with pip install "fewfield[nec]"'
        ) from error
    return PyNEC


class Engine:
    """An antenna at one frequency. Its matrix is factorised once, for any number of drives."""

    def __init__(self, wires: Structure, freq_hz: float) -> None:
        self._ports, self._ground = wires.ports, wires.ground
        self._wires, self._freq_hz = wires, freq_hz
        self._n_drives = self._n_cuts = 0
        self._nec = nec = pynec().nec_context()
        rows = zip(wires.segments.tolist(), wires.ends_m, wires.radius_m, strict=True)
        try:
            for tag, (count, ends, radius) in enumerate(rows, 1):
                nec.get_geometry().wire(tag, count, *ends.ravel(), radius, 1, 1)
            nec.geometry_complete(int(wires.ground or wires.imaged))
        except RuntimeError as error:
            raise InputError(
                f"NEC-2 refuses the geometry at or before wire {tag - 1}; wires must not touch "
                "except where segments end, nor meet at a very sharp angle, and a lone wire "
                "needs several segments"
            ) from error
        if earth := wires.earth:
            nec.gn_card(earth.kind, 0, earth.permittivity, earth.siemens_per_m, 0, 0, 0, 0)
        elif wires.ground:
            nec.gn_card(1, 0, 0, 0, 0, 0, 0, 0)
        elif wires.imaged:  # PyNEC insists on a ground, so it gets one of vacuum
            nec.gn_card(0, 0, 1, 1e-15, 0, 0, 0, 0)
        if wires.extended_kernel:
            nec.set_extended_thin_wire_kernel(True)
        nec.kh_card(_NEVER_APPROXIMATE)
        # With a tag of 0, segments are counted over all wires, from 1.
        self._loads = np.zeros(wires.segments.sum(), complex)
        for load in wires.loads:
            self._loads[load.segment] += load.impedance_ohm(freq_hz)
        for index in np.flatnonzero(self._loads).tolist():
            ohm = self._loads[index]
            nec.ld_card(4, 0, index + 1, index + 1, ohm.real, ohm.imag, 0)
        for line in wires.lines:
            ohm = -line.ohm if line.crossed else line.ohm
            nec.tl_card(0, line.start + 1, 0, line.end + 1, ohm, line.length_m, *line.shunts)
        nec.fr_card(0, 1, freq_hz * _MHZ_PER_HZ, 0)

    def drive(self, volts: Complexes) -> Complexes:
        """Apply voltages (ports,), the largest about 1, and give the currents into the ports."""
        for port, volt in zip(self._ports, volts, strict=True):
            volt = volt if abs(volt) > _SHORT_V else _SHORT_V
            self._nec.ex_card(0, 0, port + 1, 0, volt.real, volt.imag, 0, 0, 0, 0)
        try:
            self._nec.xq_card(0)
        except RuntimeError as error:
            raise _unsolved() from error
        self._n_drives += 1
        return _finite(self._nec.get_input_parameters(self._n_drives - 1).get_current())

    def loss_w(self) -> float:
        """The power that the loads take under the last drive."""
        if not self._loads.real.any():
            return 0.0
        currents = self._nec.get_structure_currents(self._n_drives - 1).get_current()
        return float(np.abs(currents) ** 2 @ self._loads.real / 2)

    def pattern(self, cuts: list[tuple[float, float, float, int]]) -> Complexes:
        """Both components (2, N) of r E under the last drive, along `conical_cuts`."""
        parts = []
        for theta, phi, step, count in cuts:
            folded = (theta + 180) % 360 - 180
            if self._wires.imaged:
                parts.append(self._from_currents(theta, phi + step * np.arange(count)))
                continue
            if self._ground and abs(folded) > 90 + 1e-9:
                # PyNEC leaves these values unset.
                parts.append(np.zeros((2, count), complex))
                continue
            self._nec.rp_card(0, 1, count, 0, 0, 0, 0, folded, phi, 0, step, 0, 0)
            result = self._nec.get_radiation_pattern(self._n_cuts)
            self._n_cuts += 1
            parts.append(_finite([result.get_e_theta(), result.get_e_phi()]))
        return np.concatenate(parts, axis=1)

    def _from_currents(self, theta_deg: float, phi_deg: Reals) -> Complexes:
        """With each segment as a dipole, since PyNEC gives no field at or below its horizon."""
        ends, counts = self._wires.ends_m, self._wires.segments
        steps = ((ends[:, 1] - ends[:, 0]) / counts[:, None]).repeat(counts, axis=0)
        along = np.concatenate([np.arange(count) + 0.5 for count in counts])[:, None]
        dipoles = Dipoles(ends[:, 0].repeat(counts, axis=0) + along * steps, steps, "electric")
        currents = _finite(self._nec.get_structure_currents(self._n_drives - 1).get_current())
        moments = currents * np.linalg.norm(steps, axis=1)
        far = dipoles.far_field(self._freq_hz, moments, theta_deg, phi_deg)
        return np.vstack([far.e_theta, far.e_phi])


def conical_cuts(theta_deg: Reals, phi_deg: Reals) -> Iterator[tuple[float, float, float, int]]:
    """Any directions, in order, as NEC-2 takes them: theta, first phi, step of phi, and count."""
    theta, phi, start = theta_deg.tolist(), phi_deg.tolist(), 0
    while start < len(theta):
        end = start + 1
        step = phi[end] - phi[start] if end < len(phi) else 0.0
        while (
            end < len(theta)
            and theta[end] == theta[start]
            and abs(phi[start] + (end - start) * step - phi[end]) < 1e-10
        ):
            end += 1
        yield theta[start], phi[start], step, end - start
        start = end


def _finite(values: Any) -> Complexes:
    array = np.array(values, complex)
    if not np.isfinite(array).all():
        raise _unsolved()
    return array


def _unsolved() -> InputError:
    return InputError(
        "NEC-2 finds no solution for these wires; check the units of lengths and frequency, "
        "and that wires meet only where segments end"
    )
