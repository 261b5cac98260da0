"""The compiled kernels. cpp/kernels/jobs.hpp defines the fields and the layout of the arrays."""

import numpy as np
from numpy.typing import NDArray

WINDOW: int

def active_variant() -> str:
    """The instruction set in use."""

def supported_variants() -> list[str]:
    """The instruction sets that this CPU can run, narrowest first."""

def parse_rows(
    text: bytes, delimiter: str, width: int, most: int
) -> tuple[NDArray[np.float64], int]:
    """The leading lines that are plain rows of numbers, as (rows, width), and their bytes."""

def shortest_rows(values: NDArray[np.float64], head: str, tail: str) -> str:
    """Lines of the values' reprs between commas; empty if this build cannot write them."""

def radiate(
    far: bool,
    wavenumber: float,
    sources: NDArray[np.float64],
    targets: NDArray[np.float64],
    first: NDArray[np.complex128] | None,
    second: NDArray[np.complex128] | None,
    threads: int,
) -> tuple[NDArray[np.complex128] | None, NDArray[np.complex128] | None, float]:
    """Two sums (targets, 3) over moments (sources, 3), and the least distance met, in metres."""

def radiate_aperture(
    moments: NDArray[np.complex128],
    waves: list[NDArray[np.complex128]],
    densities: list[float],
    axes: NDArray[np.float64],
    centre: NDArray[np.float64],
    directions: NDArray[np.float64],
    threads: int,
) -> NDArray[np.complex128]:
    """The far sum (directions, 3) over moments (nodes, nodes, 4) on a plane."""

def in_cones(
    walls: NDArray[np.float64], slack: float, directions: NDArray[np.float64], threads: int
) -> NDArray[np.bool_]:
    """Which directions lie in any cone, given the inward normals (cones, 3, 3) of its walls."""

def assemble(
    far: bool,
    wavenumber: float,
    nodes: NDArray[np.float64],
    moments: NDArray[np.float64],
    columns: NDArray[np.int64],
    n_columns: int,
    targets: NDArray[np.float64],
    polarization: NDArray[np.float64],
    threads: int,
) -> tuple[NDArray[np.complex128], float]:
    """The matrix (targets, n_columns) in Fortran order, and the least distance met, in metres."""

def assemble_probe(
    wavenumber: float,
    nodes: NDArray[np.float64],
    moments: NDArray[np.float64],
    columns: NDArray[np.int64],
    n_columns: int,
    targets: NDArray[np.float64],
    polarization: NDArray[np.float64],
    boresight: NDArray[np.float64],
    offsets: NDArray[np.float64],
    weights: NDArray[np.complex128],
    threads: int,
) -> tuple[NDArray[np.complex128], float]:
    """As `assemble` in the near field, for a probe that reads E and eta H at a few points."""

def correlate(
    kind: str, slope: bool, queries: NDArray[np.float64], points: NDArray[np.float64], threads: int
) -> NDArray[np.float64]:
    """The correlations, or their slopes, as (queries, points) in Fortran order."""

def weighted_sum(
    kind: str,
    queries: NDArray[np.float64],
    points: NDArray[np.float64],
    weights: NDArray[np.float64],
    threads: int,
) -> NDArray[np.float64]:
    """The correlations times weights (points, columns), as (queries, columns)."""

def count_cells(
    sides: NDArray[np.float64],
    points: NDArray[np.float64],
    n_sites: int,
    n_samples: int,
    seed: int,
    threads: int,
) -> NDArray[np.int64]:
    """The samples in the cell of each point: the sites, then candidates, each added alone."""

MAX_DEGREE: int

def wigner_analysis(
    rings: NDArray[np.complex128],
    theta: NDArray[np.float64],
    spin: int,
    n_degrees: int,
    threads: int,
) -> NDArray[np.complex128]:
    """Sums over the rings (2, 2 M + 1, T), as cpp/kernels/wigner.hpp describes them."""

def wigner_synthesis(
    terms: NDArray[np.complex128], theta: NDArray[np.float64], spin: int, n_rings: int, threads: int
) -> NDArray[np.complex128]:
    """Its transpose, from terms (2, 2 M + 1, N + 1)."""
