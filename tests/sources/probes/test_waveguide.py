import pickle
from pathlib import Path

import numpy as np
import pytest
import skrf

import fewfield as ff
from fewfield.sources.probes.waveguide import modelled_reflection, waveguide_pattern
from hertzian import C

DATA = Path(__file__).parents[2] / "data"
NEC = dict(np.load(DATA / "probe_waveguide.npz"))
THETA_DEG = np.arange(0, 81, 5)
WR90_M = np.array([0.02286, 0.01016])


def planes(probe, freq_hz):
    far = probe.far_field(freq_hz, THETA_DEG, [[0], [90]])
    return np.array([far.e_theta[0, : len(THETA_DEG)], -far.e_phi[0, len(THETA_DEG) :]])


def one_port(freq_hz, s):
    return skrf.Network(frequency=skrf.Frequency.from_f(freq_hz, unit="Hz"), s=np.array(s, complex))


def measured(reflection):
    return ff.Probe.waveguide("WR90", reflection=reflection)


@pytest.mark.parametrize(("row", "freq_hz"), list(enumerate([8.2e9, 10.3e9, 12.4e9])))
def test_wr90_is_within_1_db_of_nec_to_80_degrees(row, freq_hz):
    np.testing.assert_allclose(NEC["held_out_sizes"][row], WR90_M * freq_hz / C)
    truth = NEC["held_out_planes"][row, :, : len(THETA_DEG)]
    ratio = planes(ff.Probe.waveguide("WR90"), freq_hz) / truth
    assert np.abs(20 * np.log10(np.abs(ratio))).max() < 1
    assert np.abs(np.angle(ratio, deg=True)).max() < 10


def test_the_modelled_reflection_is_that_of_nec_on_guides_left_out_of_the_fit():
    found = modelled_reflection(*NEC["held_out_sizes"].T)
    assert np.abs(found - NEC["held_out_reflections"]).max() < 0.04


def test_every_guide_allowed_is_passive_and_strong_on_boresight():
    theta = np.radians(np.arange(0, 181, 10))
    for a in np.linspace(0.5001, 1.1, 7):
        for b in a * np.array([0.01, 0.2, 0.5, 1]):
            assert abs(modelled_reflection(a, b)) < 1
            levels = np.abs(waveguide_pattern(np.array([a, b]), C, theta, theta[:1]))
            assert levels[0, 0] > 0.8 * levels.max()


def test_a_guide_flatter_than_the_model_warns():
    with pytest.warns(ff.FewfieldWarning, match="narrow side"):
        ff.Probe.waveguide(0.02, 0.004)


def test_a_measured_reflection_takes_the_place_of_the_modelled_one(tmp_path):
    value = modelled_reflection(*WR90_M * 1e10 / C)
    # The sweep starts below cutoff, where noise takes it past 1.
    one_port([5e9, 9e9, 13e9], [1.01, value - 0.02j, value + 0.06j]).write_touchstone(
        tmp_path / "g"
    )
    probe = measured(tmp_path / "g.s1p")
    ff.save(probe, tmp_path / "probe.h5")
    copy = pickle.loads(pickle.dumps(ff.load(tmp_path / "probe.h5")))
    assert "measured at 9 to 13 GHz" in repr(copy)
    modelled = measured(None)._samples(1e10)[2]
    for each in (copy.pointed((0, 0, 1)), measured(value)):
        np.testing.assert_allclose(each._samples(1e10)[2], modelled, atol=1e-9)
    assert np.abs(measured(0)._samples(1e10)[2] - modelled).max() > 0.1


def test_a_reflection_referred_to_the_flange_warns():
    freq_hz = np.linspace(8.2e9, 12.4e9, 51)
    a, b = np.outer(WR90_M, freq_hz) / C
    there_and_back = np.exp(-4j * np.pi * 0.15 * freq_hz / C * np.sqrt(1 - (0.5 / a) ** 2))
    with pytest.warns(ff.FewfieldWarning, match="referred to the aperture"):
        measured(one_port(freq_hz, modelled_reflection(a, b) * there_and_back))


@pytest.mark.parametrize("folder", sorted(DATA.glob("format_*")), ids=lambda p: p.name)
def test_probes_saved_in_each_format_load(folder):
    probe = ff.load(folder / "probe.h5")
    assert (probe.reflection, probe.reflection_hz) == (None, None)
    assert "pointed along" in repr(probe)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: measured(-11), "not decibels"),
        (lambda: measured(np.nan), "reflection"),
        (lambda: measured([0.1, 0.2]), "one number"),
        (lambda: measured("absent.s1p"), "absent.s1p"),
        (lambda: measured(skrf.Network()), "no frequencies"),
        (lambda: measured(one_port([1e10], np.zeros((1, 2, 2)))), "2 ports"),
        (lambda: measured(one_port([9, 11], [0, 0])), "unit of frequency"),
        (lambda: measured(one_port([9e9, 1e10], [-0.3j] * 2)).far_field(11e9, 0, 0), "not 11 GHz"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ff.FewfieldError, match=message):
        call()
