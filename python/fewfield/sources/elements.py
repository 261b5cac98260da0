"""Sources as the kernels see them: cells of quadrature nodes that carry basis functions."""

from dataclasses import dataclass, replace

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield.sources.operators.tensor_grid import TensorGrid


@dataclass(frozen=True, eq=False)
class Elements:
    """Discretised currents.

    The unknowns are scaled so that all count alike: eta J stands beside M, and a basis function on
    a surface has unit energy. A fit of least norm then favours no current and no size of cell.
    """

    nodes_m: Reals
    """(cells, nodes, 3)"""
    moments: Reals
    """(cells, nodes, pieces, 3): the moment at each node for a unit unknown."""
    columns: Indices
    """(cells, pieces, 2): the electric and the magnetic unknown of each piece, or -1."""
    units: Reals
    """(K,): the physical coefficient of a unit unknown."""
    clearance_m: float
    """Nearer than this to a node, the nodes do not stand for the source."""
    grid: TensorGrid | None = None
    """Given if the nodes form a tensor grid on a plane."""

    def __len__(self) -> int:
        return len(self.units)

    @property
    def flat_nodes_m(self) -> Reals:
        """All nodes, (cells x nodes, 3)."""
        return self.nodes_m.reshape(-1, 3)

    def block(self, unknowns: slice) -> "Elements":
        """A run of unknowns, on only the cells that carry them."""
        start, stop, _ = unknowns.indices(len(self))
        if stop - start == len(self):
            return self
        wanted = (self.columns >= start) & (self.columns < stop)
        cells = wanted.any(axis=(1, 2))
        return replace(
            self,
            nodes_m=self.nodes_m[cells],
            moments=self.moments[cells],
            columns=np.where(wanted, self.columns - start, -1)[cells],
            units=self.units[start:stop],
            grid=None,
        )

    def on_pieces(self, unknowns: Complexes) -> Complexes:
        """The unknown of each entry of `columns`, or zero."""
        return np.append(unknowns, 0)[self.columns]

    def spread(self, unknowns: Complexes) -> tuple[Complexes | None, Complexes | None]:
        """The moments eta J and M at all nodes, each (n, 3), or None for an absent current."""
        pieces = self.on_pieces(unknowns)
        electric, magnetic = (
            np.einsum("cnpi,cp->cni", self.moments, pieces[..., current]).reshape(-1, 3)
            if self.has(current)
            else None
            for current in range(2)
        )
        return electric, magnetic

    def collect(self, electric: Complexes | None, magnetic: Complexes | None) -> Complexes:
        """The transpose of `spread`."""
        padded = np.zeros(len(self) + 1, dtype=complex)
        for current, field in enumerate((electric, magnetic)):
            if field is not None:
                shares = np.einsum("cnpi,cni->cp", self.moments, field.reshape(self.nodes_m.shape))
                np.add.at(padded, self.columns[..., current], shares)
        return padded[:-1]

    def has(self, current: int) -> bool:
        """Whether there is any electric (0) or magnetic (1) current."""
        return bool(self.columns[..., current].max() >= 0)
