"""The README's accuracy figures that no other study gives: default settings, against fair rules."""

import numpy as np
import pytest

import fewfield as ff
import scans

BOX = ff.Box((1.45, 1.3, 0.05))


def even_in_direction(points_m, count):
    """The raster's points nearest to each square grid in (u, v) that gives about so many."""
    cosines = points_m[:, :2] / np.linalg.norm(points_m, axis=1, keepdims=True)

    def nearest(step, shift):
        line = step * (np.arange(-30, 31) + shift)
        marks = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
        marks = marks[np.hypot(*marks.T) < np.hypot(*cosines.T).max()]
        return np.unique(np.linalg.norm(marks[:, None] - cosines, axis=2).argmin(axis=1))

    grids = (nearest(step, shift) for step in np.arange(0.1, 0.15, 0.002) for shift in (0, 0.5))
    return [rows for rows in grids if 0.9 * count <= len(rows) <= 1.03 * count]


@pytest.mark.parametrize(("noise_db", "limit_db"), [(None, -80), (-60, -66)])
def test_planned_points_against_points_even_in_direction(noise_db, limit_db, record):
    array = scans.array()
    wanted = {"noise_db": noise_db or -80, "directions": ff.Directions.igloo(2, 60)}
    chosen = (
        ff.plan(BOX, 1e9, array.points_m, 200, **wanted).indices,
        *even_in_direction(array.points_m, 200),
    )
    planned, *grids = (
        array.far_enl_db(ff.reconstruct(array.samples(rows, noise_db), BOX)) for rows in chosen
    )
    even = min(grids)
    record(
        f"planned {planned:.1f} dB; the best of {len(grids)} grids even in direction {even:.1f} dB"
    )
    assert planned < min(limit_db, even + 1)


def test_hfss_beam_in_directions_left_out_of_the_fit(public_data, record):
    index, ports = public_data / "hfss_ffd/array_4x16/positions.txt", [*range(1, 9), *range(17, 25)]
    array = ff.read_array(index, files="element_{number:02d}.ffd.gz", ports=ports)
    weights, first = array.steering(30, 90)[0], array.patterns[0]
    terms = zip(array.patterns, array.positions_m, weights, strict=True)
    truth = sum(far.shifted(place) * weight for far, place, weight in terms)
    # Every other ring and every other cut is fitted; the check lies between both.
    ring, cut = (np.unique(a, return_inverse=True)[1] % 2 for a in (first.theta_deg, first.phi_deg))

    def part(far, rows):
        axes = far.theta_deg[rows], far.phi_deg[rows]
        return ff.FarField(far.freq_hz, *axes, far.e_theta[:, rows], far.e_phi[:, rows])

    fitted = [part(far, ring + cut == 0) for far in array.patterns]
    model = ff.fit_dipoles(ff.AntennaArray(fitted, array.positions_m, phase_reference="element"))
    truth = part(truth, (ring + cut == 2) & (first.theta_deg < 90))
    error = model.far_field(truth.theta_deg, truth.phi_deg, weights) - truth
    sizes = [np.linalg.norm([far.e_theta, far.e_phi]) for far in (error, truth)]
    error_db = 20 * np.log10(sizes[0] / sizes[1])
    record(f"{error_db:.1f} dB RMS, fitted on {len(fitted[0].theta_deg)} directions")
    assert error_db < -50
