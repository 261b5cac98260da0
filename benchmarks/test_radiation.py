import finufft
import numba
import numpy as np
import pytest

import fewfield as ff
from fewfield import _core
from fewfield._support.threads import thread_count
from fewfield.fields.geometry import spherical
from fewfield.sources.operators.radiation import Currents, Radiation
from fewfield.sources.probes.placement import Probes
from hertzian import ETA, C, random_complex, relative_error

K = 2 * np.pi
# 77 vector operations, each of which takes the slot of a multiply-add.
FLOPS_A_PAIR = 2 * 77


@numba.njit(parallel=True, fastmath=True)
def numba_sum(sources, real, imaginary, points):
    """Real arithmetic on arrays (3, K), with one root, division, sine and cosine a pair."""
    field = np.empty((len(points), 3), np.complex128)
    for i in numba.prange(len(points)):
        px, py, pz = points[i]
        xr = xi = yr = yi = zr = zi = 0.0
        for s in range(sources.shape[1]):
            x, y, z = px - sources[0, s], py - sources[1, s], pz - sources[2, s]
            r = np.sqrt(x * x + y * y + z * z)
            inverse = 1 / r
            u = inverse * (1 / K)
            gr, gi = np.cos(K * r) * inverse, -np.sin(K * r) * inverse
            wr, wi = u * (gr * u - gi), u * (gi * u + gr)
            ar, ai = gr - wr, gi - wi
            br, bi = (3 * wr - gr) * inverse * inverse, (3 * wi - gi) * inverse * inverse
            dr = x * real[0, s] + y * real[1, s] + z * real[2, s]
            di = x * imaginary[0, s] + y * imaginary[1, s] + z * imaginary[2, s]
            cr, ci = br * dr - bi * di, br * di + bi * dr
            xr += ar * real[0, s] - ai * imaginary[0, s] + cr * x
            xi += ar * imaginary[0, s] + ai * real[0, s] + ci * x
            yr += ar * real[1, s] - ai * imaginary[1, s] + cr * y
            yi += ar * imaginary[1, s] + ai * real[1, s] + ci * y
            zr += ar * real[2, s] - ai * imaginary[2, s] + cr * z
            zi += ar * imaginary[2, s] + ai * real[2, s] + ci * z
        field[i, 0], field[i, 1], field[i, 2] = complex(xr, xi), complex(yr, yi), complex(zr, zi)
    return field * (-1j * K * ETA / (4 * np.pi))


@pytest.mark.parametrize("variant", _core.supported_variants())
@pytest.mark.headline
def test_near_field_sum(race, variant, monkeypatch):
    monkeypatch.setenv("FEWFIELD_SIMD", variant)
    numba.set_num_threads(thread_count())
    rng = np.random.default_rng(0)
    dipoles = ff.Dipoles(rng.uniform(-5, 5, (5000, 3)), rng.normal(size=(5000, 3)), "electric")
    moments, points = (
        random_complex(rng, 5000),
        rng.uniform(-10, 10, (4000, 3)) + np.array([0, 0, 20]),
    )
    vectors = moments[:, None] * dipoles.orientations
    arrays = [part.T.copy() for part in (dipoles.positions_m, vectors.real, vectors.imag)]
    numba_sum(*arrays, points[:1])  # compiles
    results = race(
        lambda: dipoles.near_field(C, moments, points),
        lambda: numba_sum(*arrays, points),
        "Numba",
        rounds=15,
        peer_rounds=4,
        flops=FLOPS_A_PAIR * 5000 * 4000,
    )
    assert relative_error(*results) < 1e-12


@numba.njit(parallel=True, fastmath=True)
def numba_matrix(nodes, moments, columns, n_columns, points, probes):
    """The same quadrature, and one Green's function for all the pieces and currents of a node."""
    matrix = np.empty((len(points), n_columns + 1), np.complex128)
    for i in numba.prange(len(points)):
        px, py, pz = points[i]
        ex, ey, ez = probes[i]
        row = matrix[i]
        row[:] = 0
        for cell in range(len(nodes)):
            for n in range(nodes.shape[1]):
                x, y, z = px - nodes[cell, n, 0], py - nodes[cell, n, 1], pz - nodes[cell, n, 2]
                r = np.sqrt(x * x + y * y + z * z)
                inverse = 1 / r
                u, size = inverse * (1 / K), inverse * (K / (4 * np.pi))
                gr, gi = np.cos(K * r) * size, -np.sin(K * r) * size
                cr, ci = gr * u - gi, gi * u + gr
                ar, ai = gi - u * ci, u * cr - gr
                toward = (x * ex + y * ey + z * ez) * inverse * inverse
                br, bi = (3 * u * ci - gi) * toward, (gr - 3 * u * cr) * toward
                tx, ty, tz = ey * z - ez * y, ez * x - ex * z, ex * y - ey * x
                cr, ci = cr * inverse, ci * inverse
                for piece in range(moments.shape[2]):
                    mx, my = moments[cell, n, piece, 0], moments[cell, n, piece, 1]
                    mz = moments[cell, n, piece, 2]
                    a, b = ex * mx + ey * my + ez * mz, x * mx + y * my + z * mz
                    c = tx * mx + ty * my + tz * mz
                    row[columns[cell, piece, 0]] += complex(ar * a + br * b, ai * a + bi * b)
                    row[columns[cell, piece, 1]] += complex(cr * c, ci * c)
    return matrix[:, :-1]


@pytest.mark.parametrize("basis", ["rooftop", "rwg"])
@pytest.mark.headline
def test_assembly(race, basis):
    """A block of the size that a fit takes at a time."""
    numba.set_num_threads(thread_count())
    surface = ff.Plane(5, cell_m=0.25)
    if basis == "rwg":
        vertices, quads = surface._tessellate(0.3125)
        surface = ff.Mesh(vertices, quads[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), cell_m=0.5)
    elements = surface._elements(C)
    points = np.random.default_rng(0).uniform((-9, -9, 3), (9, 9, 3), (2000, 3))
    probes = Probes(False, points, np.tile([0.6, 0.8, 0], (2000, 1)))
    columns = (elements.columns % (len(elements) + 1)).astype(np.uint64)
    cells = elements.nodes_m, elements.moments, columns, len(elements)
    numba_matrix(*cells, points[:1], probes.polarization)  # compiles
    results = race(
        Radiation(Currents(elements, C), probes).block,
        lambda: numba_matrix(*cells, points, probes.polarization),
        "Numba",
        rounds=15,
        peer_rounds=6,
    )
    assert relative_error(*results) < 1e-12


@pytest.mark.headline
def test_aperture_far_field(race):
    """Ours is the whole call. FINUFFT is timed on its transform alone, with its inputs ready."""
    plane = ff.Plane(40)
    elements = plane._elements(C)
    unknowns = random_complex(np.random.default_rng(0), len(elements))
    fit = ff.Fit(plane, C, unknowns * elements.units, [0], [0])
    theta, phi = np.arange(181.0)[:, None], np.arange(360.0)
    radial, *across = spherical.unit_vectors(*spherical.flat_angles(theta, phi))
    moments = np.hstack([each[:, :2] for each in elements.spread(unknowns)]).T.copy()
    nodes, waves = elements.flat_nodes_m.T[:2].copy(), (K * radial).T[:2].copy()
    far, sums = race(
        lambda: fit.far_field(theta, phi),
        lambda: finufft.nufft2d3(*nodes, moments, *waves, eps=1e-12, nthreads=thread_count()),
        "FINUFFT",
        rounds=15,
        peer_rounds=10,
    )
    electric, magnetic = sums.reshape(2, 2, -1).swapaxes(1, 2) @ np.eye(2, 3)
    field = -1j * K / (4 * np.pi) * (electric - np.cross(radial, magnetic))
    expected = (field * across).sum(axis=2)
    assert relative_error(np.vstack([far.e_theta, far.e_phi]), expected) < 1e-11
