"""Planning for the measured SR40, against the same steps with a matrix from NumPy."""

import numpy as np
import pytest
from scipy.sparse import eye_array

import fewfield as ff
import scans
from fewfield.sources.operators.radiation import Currents

pytestmark = pytest.mark.headline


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


def test_sr40_from_planned_points(record, public_data):
    full, few = (scans.sr40(public_data, name) for name in ("2p25deg", "834pts"))
    mesh, supplied = scans.sr40_mesh(public_data), (few.points_m @ full.points_m.T).argmax(axis=1)
    planned = ff.plan(mesh, full.freq_hz, full.points_m, 834, noise_db=-45).indices
    fit = ff.reconstruct(full.samples(planned), mesh)
    ours = full.scan_enl_db(fit, planned)
    theirs = full.scan_enl_db(ff.reconstruct(few.samples(), mesh), supplied)
    record(f"planned {ours:.1f} dB, estimated {fit.error_db[0]:.1f}; supplied {theirs:.1f}")
    assert ours <= theirs + 1
    assert -4 <= fit.error_db[0] - ours <= 8
