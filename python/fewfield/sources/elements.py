"""Sources as the kernels see them: cells of quadrature nodes that carry basis functions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fewfield._support.arrays import Complexes, Indices, Mask, Reals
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
    lattice_m: Reals | None = None
    """(2 or 3, 3): the steps by which the cells repeat, if they do."""

    def __len__(self) -> int:
        return len(self.units)

    @property
    def flat_nodes_m(self) -> Reals:
        """All nodes, (cells x nodes, 3)."""
        return self.nodes_m.reshape(-1, 3)

    def block(self, unknowns: slice | Indices) -> "Elements":
        """Some of the unknowns, in rising order, on only the cells that carry them."""
        chosen = np.arange(len(self))[unknowns]
        if len(chosen) == len(self):
            return self
        renumbered = np.full(len(self) + 1, -1)
        renumbered[chosen] = np.arange(len(chosen))
        columns = renumbered[self.columns]
        cells = (columns >= 0).any(axis=(1, 2))
        parts = self.nodes_m[cells], self.moments[cells], columns[cells], self.units[chosen]
        return Elements(*parts, self.clearance_m, lattice_m=self.lattice_m)

    @cached_property
    def dipoles(self) -> tuple[Reals, Reals, Mask]:
        """The centre (K, 3) and whole moment (K, 3) of each unknown, and which are magnetic."""
        sizes = np.linalg.norm(self.moments, axis=3)
        parts = sizes.swapaxes(1, 2) @ self.nodes_m, self.moments.sum(axis=1), sizes.sum(axis=1)
        sums = self._summed(np.dstack(parts))
        magnetic = np.zeros(len(self) + 1, dtype=bool)
        magnetic[self.columns[..., 1]] = True
        return sums[:, :3] / sums[:, 6:], sums[:, 3:6], magnetic[:-1]

    def _summed(self, of_pieces: Reals) -> Reals:
        """The sums (K, n) over the pieces of each unknown, of values (cells, pieces, n)."""
        rows = of_pieces.reshape(-1, of_pieces.shape[2]).repeat(2, axis=0)
        sums = [np.bincount(self.columns.ravel() + 1, each, len(self) + 1) for each in rows.T]
        return np.array(sums, dtype=float).T[1:]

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
