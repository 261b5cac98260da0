"""The corrections of an imperfect range, on simulated and measured scans."""

import warnings

import numpy as np
import pytest
import whole_jobs

import echoes
import faults
import fewfield as ff
import magnitudes
import rooms

HORNS = [("x", 0.22), ("k", 0.11)]
CONE = ff.Directions.igloo(2, 30)
# The constants were set on the even seeds.
SEEDS = range(1, 25, 2)


def in_the_cone(fit):
    return fit.far_field(CONE.theta_deg, CONE.phi_deg).component("h")


def enls_db(first, second):
    return np.array([ff.enl_db(*pair) for pair in zip(first, second, strict=True)])


@pytest.mark.parametrize(
    ("name", "scanner"),
    [
        ("drift", "plane"),
        pytest.param("drift", "sphere", marks=pytest.mark.xfail(reason="one of 12 loses 3.6 dB")),
        ("channels", "sphere"),
        ("leakage", "plane"),
    ],
)
def test_receiver(name, scanner, record):
    costs, losses, plain, over = [], [], [], []
    for seed in SEEDS:
        room = faults.range_of(seed, scanner, returns=12 * (name == "drift"))
        shape, channel = faults.DRIFTS[seed % 3], 10 ** (0.5 / 20) * np.exp(1j * np.radians(10))
        spoilt = {
            "drift": [room.scan(room.drift(deg, deg / 50, shape)) for deg in (10, 30)],
            "channels": [room.scan(np.array([1, channel]))],
            "leakage": [room.scan(leakage=0.01 * np.exp(1j * seed))],
        }[name]
        sound_db = room.error_db(room.fit(room.scan()))
        costs.append(room.error_db(room.fit(room.scan(), correct=name)) - sound_db)
        for scan in spoilt:
            losses.append(room.error_db(fit := room.fit(scan, correct=name)) - sound_db)
            plain.append(room.error_db(room.fit(scan)) - sound_db)
            over.append(fit.far_error_db[0] - room.error_db(fit))
    record(
        f"over a sound scan's error: plain {np.median(plain):.0f} dB, corrected "
        f"{np.median(losses):.1f}, worst {max(losses):.1f}; on a sound scan {max(costs):.1f} at "
        f"worst; far_error_db {min(over):+.1f} to {max(over):+.1f}"
    )
    assert max(losses) < 3
    assert max(costs) < 1


@pytest.mark.parametrize(("band", "size_m"), HORNS)
def test_spacing_of_the_horns(band, size_m, public_data, record):
    scans = [ff.read(public_data / f"measured/lens_horns/{band}_plane_0{n}.txt.gz") for n in (1, 8)]
    fit = ff.reconstruct(scans, ff.Plane(size_m), correct="spacing")
    record(f"{(ratio := fit.corrections[0]['spacing_ratio']):.3f} of the written spacing")
    assert ratio == pytest.approx(0.95, abs=0.01)


@pytest.mark.usefixtures("public_data")
@pytest.mark.parametrize(("band", "size_m"), HORNS)
def test_gating_the_horns(band, size_m, record):
    scans = [whole_jobs.lens_horn_scan(plane, band) for plane in (2, 3)]
    plain, gated = (
        [
            ff.reconstruct(step(scan), ff.Plane(size_m)).far_field(
                CONE.theta_deg, CONE.phi_deg, deviation=True
            )
            for scan in scans
        ]
        for step in (lambda scan: scan, ff.time_gate)
    )
    before, near, far = (
        enls_db(*(each.component("h") for each in pair)).mean()
        for pair in (plain, gated, map(ff.time_gate, plain))
    )
    apart = np.abs((gated[0] - gated[1]).component("h"))
    held = np.mean(apart < 2 * np.hypot(*(each.deviation("h") for each in gated)))
    record(
        f"the planes agree to {before:.1f} dB; gating the scans gains {before - near:.1f}, and "
        f"the far fields {before - far:.1f}; the band holds {held:.0%} of their difference"
    )
    assert min(before - near, before - far) > (3 if band == "x" else 1)


@pytest.mark.parametrize("kind", ["wall", "probe", "leakage", "flexing cable"])
def test_gating_an_echo(kind, record):
    truth, measured = echoes.scans(kind)
    gains = echoes.gains_db(truth, measured, ff.time_gate(measured))
    record(f"gains {gains[14:27].min():.0f} dB in the middle third, {gains.min():.0f} at least")
    assert gains[14:27].min() > 25
    assert gains.min() > 12


_RESCATTERED = pytest.mark.xfail(reason="the echo changes the antenna's own currents", strict=True)


@pytest.mark.filterwarnings("ignore:.*looks like an echo")
@pytest.mark.parametrize(
    ("layout", "room"),
    [
        ("plane", "wall"),
        pytest.param("plane", "rod", marks=_RESCATTERED),
        pytest.param("sphere", "wall", marks=_RESCATTERED),
        pytest.param("sphere", "rod", marks=_RESCATTERED),
    ],
)
def test_a_named_disturbance(layout, room, record):
    scan = rooms.solved(layout, room)[0]
    plain = ff.reconstruct(scan, rooms.BOX)
    fit = ff.reconstruct(scan, rooms.BOX, disturbances=rooms.DISTURBANCES[room])
    there, alone = (
        rooms.error_db(plain, each) - rooms.error_db(fit, each) for each in (room, None)
    )
    record(f"gains {there:.1f} dB on the currents in the room, {alone:.1f} on the antenna alone")
    assert min(there, alone) > 10


@pytest.mark.usefixtures("public_data")
@pytest.mark.parametrize(("band", "size_m"), HORNS)
def test_the_horns_from_magnitudes(band, size_m, record):
    scans = [whole_jobs.lens_horn_scan(plane, band) for plane in (1, 8)]
    fits = [ff.reconstruct(scans, ff.Plane(size_m), phaseless=each) for each in (False, True)]
    true, found = (np.abs(in_the_cone(fit)) for fit in fits)
    errors, peaks = enls_db(true, found), np.abs(20 * np.log10(found.max(1) / true.max(1)))
    record(
        f"ENL {np.median(errors):.1f} dB, worst {errors.max():.1f}; peak within "
        f"{np.median(peaks):.2f} dB, worst {peaks.max():.2f}"
    )
    assert np.median(errors) < -40
    assert np.median(peaks) < 0.3


def test_random_antennas_from_magnitudes(record):
    """One succeeds if the magnitude of its far field is within an ENL of -35 dB."""
    kinds, errors, warned, over = [], [], [], []
    for seed in range(1, 100, 2):
        name, sources, scan, truth = magnitudes.scan_of(seed)
        with warnings.catch_warnings(record=True, action="always") as caught:
            fit = ff.reconstruct(scan, sources, phaseless=True)
        found = fit.far_field(truth.theta_deg, truth.phi_deg)
        errors.append(magnitudes.magnitude_enl_db(truth, found))
        kinds.append(" ".join(name.split()[1::2]))
        warned.append(bool(caught))
        over.append(fit.far_error_db[0] - errors[-1])
    good, warned = np.array(errors) < -35, np.array(warned)
    shares = {k: f"{good[np.equal(kinds, k)].sum()}/{kinds.count(k)}" for k in sorted(set(kinds))}
    record(
        f"{good.mean():.0%} succeed, {shares}; {np.sum(~good & ~warned)} fail in silence; "
        f"{np.sum(good & warned)} warn needlessly; far_error_db {np.median(over):+.0f} dB, "
        f"{min(over):+.0f} at least"
    )
    assert np.sum(~good & ~warned) <= 2
