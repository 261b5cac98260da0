"""Write a sample of each exported format into a new folder, with inputs and Python's results."""

import sys
from pathlib import Path

import numpy as np

import fewfield as ff


def write_numbers(path, *arrays):
    parts = [np.ravel(array).view(float) for array in arrays]
    np.savetxt(path, np.concatenate(parts), fmt="%.17g")


def main(folder):
    folder.mkdir()
    rng = np.random.default_rng(0)
    points, vectors = rng.normal(size=(2, 12, 3))
    points *= 2 / np.linalg.norm(points, axis=1, keepdims=True)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    sources = ff.Dipoles(rng.uniform(-0.3, 0.3, (4, 3)), rng.normal(size=(4, 3)), "electric")
    freq_hz = [2e8, 3e8]
    fields = [sources.near_field(each, [1, 1j, -0.5, 0.2], points) for each in freq_hz]
    values = np.einsum("fni,ni->fn", fields, vectors) * (1 + 0.03 * rng.normal(size=(2, 12)))
    points[-1], vectors[-1], values[:, -1] = points[0], vectors[0], 1.02 * values[:, 0]
    samples = ff.NearField(freq_hz, points, vectors, values)
    prepared = ff.PreparedReconstruction(samples, sources, ff.Directions([0, 40, 90], [0, 30, 200]))
    far, error_db, noise_db = prepared.apply(samples)
    ff.save(prepared, folder / "prepared.h5")
    prepared.export(folder / "prepared.ffx")
    last = values[1], far.e_theta[1], far.e_phi[1], error_db[1], noise_db[1]
    write_numbers(folder / "prepared.txt", *last)

    x, x_new = rng.uniform(size=(9, 2)), rng.uniform(size=(3, 2))
    y = np.exp(1j * x @ [[1, 2], [3, -1]])
    kriging = ff.Kriging.fit(x, y, trend="linear", length_scales=[0.3, 0.4])
    ff.save(kriging, folder / "kriging.h5")
    kriging.export(folder / "kriging.ffx")
    write_numbers(folder / "kriging.txt", x_new, kriging.predict(x_new))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
