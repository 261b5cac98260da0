"""The measured SR40, against the same steps in NumPy and SciPy."""

import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.linalg.blas import zherk
from scipy.sparse import eye_array

import fewfield as ff
import scans
from fewfield.fields.geometry.spherical import unit_vectors
from fewfield.linalg.likelihood import Likelihood
from fewfield.measurement.readings import readings
from fewfield.measurement.reconstruction.check_points import gaps
from fewfield.sources.operators.radiation import Currents, radiation

pytestmark = pytest.mark.headline
GRID = ff.Directions.equiangular(2)


def numpy_block(currents, probes, unknowns=slice(None)):
    """The same quadrature and the same sharing of the Green's function, in blocks of rows."""
    k, elements = currents.k, currents.elements.block(unknowns)
    matrix = np.zeros((len(elements), len(probes)), complex)
    # The last column of this identity is empty, and stands for the pieces numbered -1.
    unit = eye_array(len(elements), len(elements) + 1, format="csc")
    gather = [unit[:, elements.columns[..., current].ravel()].tocsr() for current in (0, 1)]
    moments = elements.moments.transpose(0, 2, 1, 3).reshape(*elements.columns.shape[:2], -1)
    for first in range(0, len(probes), 16):
        rows = slice(first, first + 16)
        probe = probes.polarization[rows].T
        offset = probes.positions[rows].T - elements.nodes_m[..., None]  # cell, node, axis, row
        r = np.sqrt(np.einsum("cnir,cnir->cnr", offset, offset))[:, :, None]
        u, wave = 1 / (k * r), np.exp(-1j * k * r) * (k / (4 * np.pi * r))
        curl = wave * (u + 1j)
        radial = (3 * u * curl - wave) * np.einsum("cnir,ir->cnr", offset, probe)[:, :, None] / r**2
        electric = -1j * ((wave - u * curl) * probe + radial * offset)
        magnetic = curl / r * np.cross(probe, offset, axisa=0, axisb=2, axisc=2)
        for current, field in enumerate((electric, magnetic)):
            entries = moments @ field.reshape(len(field), -1, field.shape[-1]).view(float)
            matrix[:, rows] += (gather[current] @ entries.reshape(-1, entries.shape[2])).view(
                complex
            )
    return matrix.T


def numpy_pattern(currents, unknowns):
    radial, *across = unit_vectors(GRID.theta_deg, GRID.phi_deg)
    nodes, moments = currents.elements.flat_nodes_m, np.hstack(currents.elements.spread(unknowns))
    parts = np.array_split(radial, 200)
    sums = np.vstack([np.exp(1j * currents.k * (part @ nodes.T)) @ moments for part in parts])
    field = -1j * currents.k / (4 * np.pi) * (sums[:, :3] - np.cross(radial, sums[:, 3:]))
    return np.einsum("cni,ni->cn", across, field)


def numpy_fit(public_data):
    """It holds the matrix, and leaves out the deviation and the search for mistakes."""
    scan, mesh = scans.sr40(public_data, "834pts"), scans.sr40_mesh(public_data)
    probes, (y,) = readings(scan.samples(), None)
    currents = radiation(mesh, scan.freq_hz, probes).currents
    matrix = numpy_block(currents, probes)
    powers, vectors = eigh(zherk(1, matrix), lower=False, overwrite_a=True)
    powers, vectors = powers[::-1], np.asfortranarray(vectors[:, ::-1])
    projection = vectors.conj().T @ y
    damping = Likelihood(powers, len(y)).best_alpha(np.abs(projection) ** 2, 0)
    between = numpy_block(currents, gaps(probes, mesh, currents, 320, 0)[0])
    (matrix @ between.conj().T).conj().T @ vectors  # the bulk of the error estimate
    unknowns = ((vectors @ (projection / (powers + damping))).conj() @ matrix).conj()
    return ff.FarField(
        scan.freq_hz, GRID.theta_deg, GRID.phi_deg, *numpy_pattern(currents, unknowns)
    )


def test_sr40_from_file_to_pattern(race, public_data):
    def ours():
        samples = scans.sr40(public_data, "834pts").samples()
        fit = ff.reconstruct(samples, scans.sr40_mesh(public_data))
        return fit.far_field(GRID.theta_deg, GRID.phi_deg)

    # The Gram matrix, its eigenvectors, and the products of the error estimate.
    flops = 1668 * (4 * 1668 * 8108 + 14 * 1668**2 + 8 * 320 * (8108 + 1668))
    results = race(ours, lambda: numpy_fit(public_data), "NumPy and SciPy", 1, 1, flops)
    assert ff.enl_db(*results) < -100


def test_sr40_planning(race, public_data):
    scan, mesh = scans.sr40(public_data, "2p25deg"), scans.sr40_mesh(public_data)

    def plan():
        return ff.plan(mesh, scan.freq_hz, scan.points_m, 834, noise_db=-45)

    def with_numpy_assembly():
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Currents, "matrix", numpy_block)
            return plan()

    ours, theirs = race(plan, with_numpy_assembly, "NumPy and SciPy", 1, 1)
    assert ours.travel == pytest.approx(theirs.travel, rel=0.05)
