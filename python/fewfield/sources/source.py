"""What surfaces and dipoles have in common."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from fewfield._support.arrays import Mask, Reals
from fewfield._support.errors import InputError
from fewfield._support.storable import Storable
from fewfield.sources.elements import Elements


class Source(Storable, ABC):
    """Currents of known place and shape, whose coefficients a fit finds."""

    @abstractmethod
    def _elements(self, freq_hz: float) -> Elements:
        """The currents, discretised finely enough for frequencies up to this one."""

    def _settled(self, freq_hz: float) -> Self:
        """The same with its cells fixed, so that coefficients keep their meaning for good."""
        return self

    def _encloses(self, points_m: Reals) -> Mask:
        """Which points lie inside, where equivalent currents say nothing of the field."""
        return np.zeros(len(points_m), dtype=bool)


def require_source(name: str, value: object) -> None:
    """Check an argument that takes a surface or dipoles."""
    if not isinstance(value, Source):
        raise InputError(
            f"{name} must be a surface (Plane, Box, Cylinder, Sphere, Mesh) or Dipoles, "
            f"not {type(value).__name__}"
        )
