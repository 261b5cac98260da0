"""What all surfaces share: their cells, and the currents on them."""

import copy
from abc import abstractmethod
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support import checks, memory
from fewfield._support.arrays import Indices, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield._support.errors import LimitError, keyword
from fewfield.sources.elements import Elements
from fewfield.sources.source import Source
from fewfield.sources.surfaces.edge_basis import MAX_ORDER, edge_elements

# The default cell, in wavelengths, grows from fine to coarse once a surface has many. At one half,
# beams near grazing would alias. A small surface needs some cells however long the wave.
_FINE_CELL, _COARSE_CELL = 0.25, 0.4
FEW_CELLS, _MANY_CELLS = 150, 4000
# A fit on more would take days, and the cutting alone would delay any other refusal.
_MOST_CELLS = 250_000


class Surface(Source):
    """A surface that carries electric and magnetic currents."""

    cell_m: float | None
    quadrature_order: int

    def _freeze_cells(self, cell_m: float | None, quadrature_order: int) -> None:
        self._freeze(
            cell_m=None if cell_m is None else checks.positive("cell_m", cell_m),
            quadrature_order=checks.count("quadrature_order", quadrature_order, most=MAX_ORDER),
        )

    @property
    @abstractmethod
    def area_m2(self) -> float:
        """The area, in square metres."""

    @abstractmethod
    def _tessellate(self, cell_m: float) -> tuple[Reals, Indices]:
        """Vertices, and faces of three or four corners whose edges are at most about `cell_m`."""

    def _default_cell_m(self, wavelength_m: float) -> float:
        fine, coarse = _FINE_CELL * wavelength_m, _COARSE_CELL * wavelength_m
        for_many, for_few = np.sqrt(self.area_m2 / np.array([_MANY_CELLS, FEW_CELLS]))
        return float(min(np.clip(for_many, fine, coarse), for_few))

    def _cell_size_m(self, freq_hz: float) -> float:
        return self.cell_m or self._default_cell_m(SPEED_OF_LIGHT / freq_hz)

    def _settled(self, freq_hz: float) -> Self:
        settled = copy.copy(self)
        settled._freeze(cell_m=self._cell_size_m(freq_hz))
        return settled

    def _require_cells(self, cells: float) -> None:
        work = f"cutting {self!r} into {cells:.3g} cells"
        remedy = (
            f"check that lengths are in metres and frequencies in Hz, or raise {keyword('cell_m')}"
        )
        memory.require(cells * 400 * (1 + self.quadrature_order**2), work, remedy)
        if cells > _MOST_CELLS:
            raise LimitError(f"{work} passes the limit of {_MOST_CELLS:,}; {remedy}")

    def _counts(self, lengths_m: ArrayLike, cell_m: float) -> Indices:
        """Cells along each length. Rounding must not add one to a side that they divide exactly."""
        counts = np.ceil(np.asarray(lengths_m) / cell_m * (1 - 1e-9))
        # The area understates the cells of a long, thin surface.
        self._require_cells(4 * counts.max())
        return counts.astype(np.intp)

    def _elements(self, freq_hz: float) -> Elements:
        cell_m = self._cell_size_m(freq_hz)
        self._require_cells(self.area_m2 / cell_m / cell_m)
        return edge_elements(*self._tessellate(cell_m), self.quadrature_order)
