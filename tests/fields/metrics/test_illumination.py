import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

import fewfield as ff
from fewfield.fields.metrics.cone import cone

C = 299_792_458.0
HALF = ff.Directions.equiangular(5, 90)


def feed(n_e, n_h=None, directions=HALF, turn_deg=0, **powers):
    """Power as cos^n in the E and H planes."""
    theta, phi = np.radians([directions.theta_deg, directions.phi_deg - turn_deg])
    cos = np.maximum(np.cos(theta), 0)
    fields = cos ** (n_e / 2) * np.cos(phi), -(cos ** ((n_h or n_e) / 2)) * np.sin(phi)
    return ff.FarField(C, directions.theta_deg, directions.phi_deg, *fields, **powers)


@pytest.mark.parametrize("directions", [HALF, ff.Directions.igloo(4, 88)], ids=["grid", "igloo"])
@pytest.mark.parametrize("half_angle_deg", [20, 49, 75])
def test_cosine_feeds_have_silvers_closed_forms(half_angle_deg, directions):
    half = np.radians(half_angle_deg) / 2
    sums = {
        2: 24 * (np.sin(half) ** 2 + np.log(np.cos(half))) ** 2,
        4: 40 * (np.sin(half) ** 4 + np.log(np.cos(half))) ** 2,
    }
    for n, expected in sums.items():
        far = feed(n, directions=directions, radiated_power_w=np.pi / (n + 1) / 376.730313412)
        parts = far.illumination(half_angle_deg)
        assert parts.aperture == pytest.approx(expected / np.tan(half) ** 2, abs=1e-4)
        assert parts.spillover == pytest.approx(1 - np.cos(2 * half) ** (n + 1), abs=1e-4)
        assert [parts.polarization, parts.phase] == pytest.approx([1, 1])


@settings(max_examples=5)
@given(st.floats(0, 180), st.floats(-100, 100))
def test_unequal_planes_at_any_turn_and_level(turn_deg, exponent):
    parts = (feed(2, 6, turn_deg=turn_deg) * 10**exponent).illumination(60)
    plain = feed(2, 6)
    assert parts.aperture == pytest.approx(plain.aperture_efficiency(60, "h"), rel=1e-6)
    # Half the difference of the two planes, (cos - cos^3) / 2, peaks at 55 degrees.
    assert parts.cross_polar_db == pytest.approx(20 * np.log10(3**-1.5), abs=0.1)


def test_agrees_with_the_search_for_the_cross_polar_level():
    far = feed(4, 12)
    searched = far.cross_polar_level_db(within_deg=60)
    assert far.illumination(60).cross_polar_db == pytest.approx(searched, abs=0.05)


def test_defocus_costs_only_phase():
    def summed(depth):
        def term(t):
            return np.cos(t) ** 2 * np.tan(t / 2) * np.exp(2j * np.pi * depth * np.cos(t))

        return abs(quad(term, 0, np.pi / 3, complex_func=True)[0]) ** 2

    moved = feed(4).shifted((0, 0, 0.8)).illumination(60)
    assert moved.phase == pytest.approx(summed(0.8) / summed(0), abs=1e-4)
    assert moved.taper == pytest.approx(feed(4).illumination(60).taper, abs=1e-4)


def test_hands_and_wrong_polarisations():
    right = feed(4) + feed(4, turn_deg=90) * -1j
    best = feed(4).aperture_efficiency(55)[0]
    found = [right.aperture_efficiency(55, name)[0] for name in (None, "rhcp", "lhcp", "v")]
    assert found == pytest.approx([best, best, 0, best / 2], abs=1e-9)


def test_bad_feeds_are_named():
    for far, arguments, message in [
        (feed(2), (180,), "half_angle_deg"),
        (feed(2), (100,), "outside"),
        (feed(2), (50, "theta"), "co_polar"),
        (feed(2) * 0, (50,), "nothing"),
        (feed(2).cut(phi_deg=0), (50,), "outside"),
        (ff.FarField(C, 0, 0, 1, 0), (50,), "outside"),
    ]:
        with pytest.raises(ff.FewfieldError, match=message):
            far.aperture_efficiency(*arguments)


@pytest.mark.parametrize("shake_deg", [0, 2], ids=["rings", "scattered"])
def test_repeated_calls_take_the_matrix_and_agree(shake_deg):
    rings = ff.Directions.igloo(30)
    theta, phi = np.random.default_rng(0).normal([rings.theta_deg, rings.phi_deg], shake_deg)
    far = feed(4, 6, ff.Directions(theta, phi)).shifted((0.1, 0, 0.2))
    first, *_, last = [np.array(far.illumination(51)) for _ in range(8)]
    assert "_matrix" in vars(cone(theta, phi, 51))
    assert last == pytest.approx(first, rel=1e-10)
