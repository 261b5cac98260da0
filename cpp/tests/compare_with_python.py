"""Hold the shared library, named by the argument, to Python's results. It also tries ctypes."""

# ruff: noqa: D101, D103
import ctypes
import sys
import warnings
from ctypes import byref, c_double, c_int, c_size_t, c_uint64, c_void_p
from itertools import product

import numpy as np

import fewfield as ff
from fewfield.measurement.readings import readings

LIBRARY = ctypes.CDLL(sys.argv[1])
LIBRARY.fewfield_message.restype = ctypes.c_char_p
RNG = np.random.default_rng(0)
FREQ_HZ = 3e8
ANTENNA = ff.Dipoles(RNG.uniform(-0.2, 0.2, (2, 3)), np.eye(3)[:2], ["electric", "magnetic"])
MOMENTS = np.array([1, 300j])
# Readings of noise alone leave the likelihood nearly flat, so that rounding moves alpha.
LOOSER = {"doubtful fit": 1e-9}
worst = {}


class Quality(ctypes.Structure):
    _fields_ = (("error_db", c_double), ("noise_db", c_double), ("doubtful", c_int))


def call(name, *arguments):
    def passed(value):
        if isinstance(value, np.ndarray):
            return np.ascontiguousarray(value).ctypes.data_as(c_void_p)
        return c_size_t(value) if isinstance(value, int) else value

    if getattr(LIBRARY, f"fewfield_{name}")(*map(passed, arguments)):
        raise RuntimeError(LIBRARY.fewfield_message().decode())


def compare(name, found, wanted):
    miss = np.abs(np.subtract(found, wanted)).max() / np.abs(wanted).max()
    worst[name] = np.maximum(worst.get(name, 0), miss)


def loaded(kind, model):
    model.export("model.ffx")
    handle = c_void_p()
    call(f"{kind}_load", b"model.ffx", byref(handle))
    return handle


def compare_kernels():
    moments = np.diag([*MOMENTS, 0])[:2]
    dipoles = c_double(FREQ_HZ), 2, ANTENNA.positions_m, moments * [[1], [0]], moments * [[0], [1]]
    points, field = RNG.uniform(1, 2, (70, 3)), np.empty((70, 3), complex)
    call("near_field", *dipoles, 70, points, field, c_int(0))
    compare("near field", field, ANTENNA.near_field(FREQ_HZ, MOMENTS, points))

    (theta, phi), field = RNG.uniform(0, 180, (2, 70)), np.empty((2, 70), complex)
    call("far_field", *dipoles, 70, theta, phi, *field, c_int(0))
    far = ANTENNA.far_field(FREQ_HZ, MOMENTS, theta, phi)
    compare("far field", field, [far.e_theta[0], far.e_phi[0]])

    bounds, shares = np.array([[1.0, 2], [0, 2], [1, 5]]), np.empty(70)
    call("voronoi_volumes", 70, 3, points, bounds, c_uint64(7000), c_uint64(4), shares, c_int(0))
    compare("Voronoi", shares, ff.voronoi_volumes(points, bounds, 7000, seed=4))


def compare_kriging():
    x, x_new = RNG.uniform(size=(2, 40, 3)) * [1, 10, 100]
    waves = np.exp(1j * x @ [[3, 1], [0.2, 0.1], [0.01, 0.04]])
    kinds = "matern52", "matern32", "gaussian"
    for kind, trend, y in product(kinds, ("constant", "linear"), (waves, waves[:, 0].real)):
        model = ff.Kriging.fit(x, y, correlation=kind, trend=trend, length_scales=[0.4, 5, 40])
        handle, mean = loaded("kriging", model), np.empty(y.shape, y.dtype)
        call("kriging_predict", handle, 40, 3, x_new, y[0].nbytes // 8, mean, c_int(0))
        LIBRARY.fewfield_kriging_free(handle)
        compare("Kriging", mean, model.predict(x_new))


def scan(far, step_deg, noise):
    def noisy(values):
        return values + noise * np.abs(values).max() * (
            RNG.normal(size=(*values.shape, 2)) @ [1, 1j]
        )

    where = ff.Directions.igloo(step_deg)
    if far:
        field = ANTENNA.far_field(FREQ_HZ, MOMENTS, where.theta_deg, where.phi_deg)
        parts = noisy(np.array([field.e_theta, field.e_phi]))
        return ff.FarField(FREQ_HZ, where.theta_deg, where.phi_deg, *parts)
    where = ff.Positions.spherical(2, where)
    points, vectors = where.points_m.repeat(2, axis=0), where.polarization.reshape(-1, 3)
    values = (ANTENNA.near_field(FREQ_HZ, MOMENTS, points) * vectors).sum(axis=1)
    return ff.NearField(FREQ_HZ, points, vectors, noisy(values))


def compare_prepared():
    layouts = ff.Directions.igloo(30), ff.Positions.planar(2, 0.5, 1.5)
    # Fewer readings than unknowns, and more.
    problems = (30, ff.Box(0.6, cell_m=0.2)), (12, ANTENNA)
    doubts = set()
    for far, outputs, (step_deg, sources) in product((False, True), layouts, problems):
        prepared = ff.PreparedReconstruction(scan(far, step_deg, 0), sources, outputs)
        handle = loaded("prepared", prepared)
        for noise in (0.01, 0.1, 10):
            samples = scan(far, step_deg, noise)
            with warnings.catch_warnings(record=True) as warned:
                warnings.simplefilter("always")
                field, error_db, noise_db = prepared.apply(samples)
            warned = [each for each in warned if each.message.kind != "bad_readings"]
            y, (probes, wanted) = readings(samples, None)[1][0], readings(field, None)
            found, places, quality = np.empty_like(wanted[0]), np.empty((len(probes), 6)), Quality()
            call("prepared_apply", handle, 0, len(y), y, len(found), found, byref(quality))
            call("prepared_output_places", handle, len(places), places)
            compare("places", places[:, 3:], probes.polarization)
            compare("doubtful fit" if warned else "reconstruction", found, wanted[0])
            compare("estimates", [quality.error_db, quality.noise_db], [*error_db, *noise_db])
            assert warned or not quality.doubtful
            doubts.add(quality.doubtful)
        LIBRARY.fewfield_prepared_free(handle)
    assert doubts == {0, 1}


def compare_example():
    found, wanted = np.loadtxt("from_c.txt")[:, 2:], np.loadtxt("from_python.txt")
    compare("C example", found, wanted)


if __name__ == "__main__":
    compare_example()
    compare_kernels()
    compare_kriging()
    compare_prepared()
    for name, miss in worst.items():
        print(f"{name}: {miss:.1e} of the peak")
    sys.exit(not all(miss <= LOOSER.get(name, 1e-12) for name, miss in worst.items()))
