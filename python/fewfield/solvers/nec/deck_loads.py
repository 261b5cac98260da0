"""The loads of NEC-2's LD card."""

from typing import NamedTuple

import numpy as np
import scipy

from fewfield._support import checks
from fewfield._support.constants import IMPEDANCE, SPEED_OF_LIGHT
from fewfield._support.errors import InputError
from fewfield.solvers.nec.wire_geometry import AnyLoad, Load


class ParallelLoad(NamedTuple):
    """A resistor, an inductor and a capacitor side by side. A value of 0 is none."""

    segment: int
    ohm: float
    henry: float
    farad: float

    def impedance_ohm(self, freq_hz: float) -> complex:
        """With exp(+jwt)."""
        s = 2j * np.pi * freq_hz
        return 1 / (s * self.farad + sum(1 / z for z in (self.ohm, s * self.henry) if z))


class Metal(NamedTuple):
    """The internal impedance of a round wire, with its skin effect."""

    segment: int
    siemens_per_m: float
    length_m: float
    radius_m: float

    def impedance_ohm(self, freq_hz: float) -> complex:
        """With exp(+jwt)."""
        k = np.sqrt(-2j * np.pi * freq_hz * IMPEDANCE / SPEED_OF_LIGHT * self.siemens_per_m)
        ratio = scipy.special.jve(0, k * self.radius_m) / scipy.special.jve(1, k * self.radius_m)
        return self.length_m * k * ratio / (2 * np.pi * self.radius_m * self.siemens_per_m)


def load(kind: int, values: list[float], segment: int, length_m: float, radius_m: float) -> AnyLoad:
    """What a card of type 0 to 5 puts on one segment."""
    checks.count("the type of load", kind, 0, 5)
    if kind == 5:
        return Metal(segment, checks.positive("the conductivity", values[0]), length_m, radius_m)
    if min(values[: 1 if kind == 4 else 3]) < 0:
        raise InputError("no R, L or C may be below zero")
    if kind == 4:
        return Load(segment, complex(*values[:2]), 0, 0)
    ohm, henry, farad = (value * (length_m if kind > 1 else 1) for value in values[:3])
    if kind in (0, 2):
        return Load(segment, ohm, henry, farad)
    if not any(values[:3]):
        raise InputError("a parallel load needs an R, an L or a C")
    return ParallelLoad(segment, ohm, henry, farad)
