"""Live scans, against NEC-2 and against the fit from the start."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fewfield as ff
from fewfield.linalg.growing_fit import GrowingFit
from fewfield.measurement.readings import layout_probes
from fewfield.sources.operators.radiation import radiation
from fewfield.sources.probes.probe import Probe
from hertzian import C, random_complex

THIN = np.arange(0, 37 * 72, 7)
SPHERE = ff.Positions.spherical(3, ff.Directions.igloo(15))


def start(scan, surface, reach, target_db, noise_db=None):
    layout = ff.Positions(scan.points_m[reach], scan.axes[reach])
    values = scan.samples(reach, noise_db).values.reshape(1, -1, 2)
    return ff.LiveScan(surface, scan.freq_hz, layout, target_db), values


def finish(live, values, n=1):
    while not live.done:
        index = live.ask(n)
        live.tell(index, values[:, index])
    return live


def true_db(live, values):
    field = live.fit().near_field(live.layout.points_m)
    misses = np.abs(np.einsum("fpi,pci->fpc", field, live.layout.polarization) - values)
    unread = np.delete(misses, live.indices, axis=1)
    return 20 * np.log10(unread.mean(axis=(1, 2)) / np.abs(values).max(axis=(1, 2)))


def dipoles_read(freq_hz, layout=SPHERE):
    rng = np.random.default_rng(1)
    dipoles = ff.Dipoles(rng.uniform(-0.15, 0.15, (9, 3)), np.tile(np.eye(3), (3, 1)), "electric")
    moments = random_complex(rng, 9)
    fields = np.array([dipoles.near_field(each, moments, layout.points_m) for each in freq_hz])
    return dipoles, np.einsum("fpi,pci->fpc", fields, layout.polarization)


@pytest.mark.filterwarnings("ignore:.*too few samples")  # as the last fit is meant to have
@pytest.mark.parametrize(("target_db", "noise_db"), [(-40, None), (-70, None), (-35, -45)])
def test_yagi_meets_the_target_with_few_positions_to_spare(yagi, target_db, noise_db):
    live, values = start(yagi, yagi.box(0.1), THIN, target_db, noise_db)
    assert finish(live, values).converged
    assert true_db(live, values)[0] <= target_db + 4
    # Its error falls by 1 dB with each position, so an overshoot is better judged in positions.
    fewer = ff.reconstruct(yagi.samples(THIN[live.indices[:-15]], noise_db), live.surface)
    assert yagi.scan_enl_db(fewer) > target_db


def test_array_stops_within_4_db_of_the_target(array):
    reach = np.random.default_rng(0).choice(55**2, 500, replace=False)
    live, values = start(array, ff.Box((1.45, 1.3, 0.05)), reach, -45)
    assert finish(live, values).converged
    assert abs(true_db(live, values)[0] + 45) <= 4


@pytest.mark.parametrize("target_db", [-50, -80])
def test_a_target_under_the_noise_ends_with_a_warning(yagi, target_db):
    live, values = start(yagi, yagi.box(0.1), THIN, target_db, -45)
    with pytest.warns(ff.FewfieldWarning, match=r"noise.*above -4[3-8] dB") as caught:
        finish(live, values)
    assert len(caught) == 1
    assert not live.converged
    assert len(live) < 120


def test_a_layout_that_is_used_up_ends_with_a_warning(yagi):
    live, values = start(yagi, yagi.box(0.1), THIN[::30], -60)
    with pytest.warns(ff.FewfieldWarning, match="finer layout"):
        finish(live, values, n=5)
    assert sorted(live.indices) == list(range(len(live.layout)))
    assert not len(live.ask())


def test_a_dense_patch_does_not_pass_for_the_whole_scan(yagi):
    live, values = start(yagi, yagi.box(0.1), THIN, -40)
    live.tell(np.arange(100), values[:, :100])
    assert not live.done
    assert true_db(finish(live, values), values)[0] <= -36


def test_every_frequency_meets_the_target():
    freq = np.array([C, C / 2])
    values = dipoles_read(freq)[1]
    live = ff.LiveScan(ff.Box(0.5), freq, SPHERE, -40)
    live.tell(7, values[:, 7])
    assert finish(live, values, n=3).error_db.max() <= -40
    assert true_db(live, values).max() <= -36
    np.testing.assert_array_equal(live.samples().values[:, :2], values[:, 7])


def test_far_field_directions_and_a_pickled_scan():
    (dipoles, near), directions = dipoles_read([C]), ff.Directions.igloo(20)
    truth = finish(ff.LiveScan(dipoles, C, SPHERE, -80), near).fit()
    far = truth.far_field(directions.theta_deg, directions.phi_deg)
    values = np.stack([far.e_theta, far.e_phi], axis=-1)
    live = ff.LiveScan(dipoles, C, directions, -80)
    live.tell(3, values[0, 3])
    copy = pickle.loads(pickle.dumps(live))
    np.testing.assert_array_equal(finish(copy, values).indices, finish(live, values).indices)
    assert ff.enl_db(far, live.fit().far_field(far.theta_deg, far.phi_deg))[0] <= -80
    assert f"{len(live)} of {len(directions)} positions" in repr(live)


def test_a_list_is_what_single_questions_would_give():
    live = ff.LiveScan(ff.Box(0.5), C, SPHERE)
    listed = live.ask(6)
    for index in listed:
        assert live.ask()[0] == index
        live.tell(index, [0, 0])


@settings(max_examples=10)
@given(st.integers(0, 99), st.integers(1, 7), st.sampled_from([1e-200, 1, 1e200]))
def test_the_growing_fit_is_the_fit_from_the_start(seed, step, unit):
    rng = np.random.default_rng(seed)
    matrix = np.asfortranarray(random_complex(rng, 60 * 12).reshape(60, 12))
    y = matrix @ random_complex(rng, 12) + 0.1 * random_complex(rng, 60)
    fit, rows = GrowingFit(matrix), rng.permutation(60)[:42]
    for count in [*range(step, 42, step), 42]:
        fit.update(rows[:count], unit * y[rows[:count]])
    read = matrix[rows]
    inverse = np.linalg.inv(read.conj().T @ read + fit.alpha * np.eye(12))
    np.testing.assert_allclose(fit.values / unit, matrix @ inverse @ read.conj().T @ y[rows])
    variances = fit.alpha * np.einsum("ij,jk,ik->i", matrix, inverse, matrix.conj()).real
    np.testing.assert_allclose(fit.variances, variances, rtol=1e-6)
    assert 1e-3 < fit.alpha < 1e-1


def test_an_interrupted_update_loses_no_reading():
    dipoles, values = dipoles_read([C])
    live = ff.LiveScan(dipoles, C, SPHERE)

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), ff.on_progress(interrupt):
        live.tell(40, values[:, 40])
    assert finish(live, values).indices[0] == 40
    assert true_db(live, values)[0] <= -80


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda live: live.samples(), "nothing has been measured"),
        (lambda live: live.ask(0), "n must be"),
        (lambda live: live.tell(10**6, [1, 1]), "indices must select"),
        (lambda live: live.tell(0, [1, 1, 1]), "readings must have shape"),
        (lambda live: live.tell(0, [1, np.nan]), "finite"),
        (lambda live: live.tell([4, 4], np.ones((2, 2))), "position 4 is told twice"),
        (lambda live: ff.LiveScan(live.surface, C, SPHERE, 40), "must be negative"),
        (lambda live: ff.LiveScan(live.surface, C, SPHERE, -150), "-100 or more"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(mistake, words):
    live = ff.LiveScan(dipoles_read([C])[0], C, SPHERE)
    with pytest.raises(ff.FewfieldError, match=words):
        mistake(live)
    assert not len(live)


def test_too_large_a_scan_is_refused(monkeypatch):
    monkeypatch.setenv("FEWFIELD_MEMORY_GB", "0.002")
    with pytest.raises(ff.FewfieldError, match="coarser layout"):
        ff.LiveScan(ff.Box(1), C, SPHERE)


def test_a_pointed_probe_is_corrected_for():
    layout = ff.Positions.spherical(3, ff.Directions.igloo(30))
    probe = Probe.waveguide(0.75, 0.375).pointed(-layout.points_m)
    dipoles, ideal = dipoles_read([C], layout)
    matrix = radiation(dipoles, C, layout_probes(layout, probe)).block()
    plain = radiation(dipoles, C, layout_probes(layout)).block()
    values = (
        (matrix @ np.linalg.lstsq(plain, ideal[0].T.ravel(), rcond=None)[0]).reshape(2, -1).T[None]
    )
    live = finish(ff.LiveScan(dipoles, C, layout, -80, probe=probe), values)
    assert live.converged
    assert true_db(live, ideal)[0] <= -80
