import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import fewfield as ff
from bands import array_case, band_statistics, yagi_case
from hertzian import random_complex

C = 299_792_458.0


@pytest.mark.parametrize(("name", "case"), [("yagi", yagi_case), ("array", array_case)])
def test_the_band_holds_the_truth(name, case, request):
    inside, width = band_statistics(*case(request.getfixturevalue(name)), draws=1)
    assert inside >= 0.9
    assert width < 5


def radiated(dipoles, moments, layout):
    field = dipoles.near_field(C, moments, layout.points_m)
    values = np.einsum("pi,pci->pc", field, layout.polarization)
    points = layout.points_m.repeat(values.shape[1], axis=0)
    return ff.NearField(C, points, layout.polarization.reshape(-1, 3), values.ravel())


@pytest.fixture(scope="module")
def steered():
    """An 8 x 8 half-wave array steered to theta 20, under a plane of 20 wavelengths at 3."""
    places = np.c_[(np.indices((8, 8)).reshape(2, -1).T - 3.5) / 2, np.zeros(64)]
    dipoles = ff.Dipoles(places, [0, 1, 0], "electric")
    moments = np.exp(-2j * np.pi * places[:, 0] * np.sin(np.radians(20)))
    samples = radiated(dipoles, moments, ff.Positions.planar(20, 0.8, 3))
    noise = 1e-4 * np.abs(samples.values).max() * random_complex(np.random.default_rng(0), 1352)
    noisy = ff.NearField(C, samples.points_m, samples.polarization, samples.values + noise)
    return ff.reconstruct(noisy, dipoles)


def test_the_beam_is_not_mirrored_and_the_scan_ends_at_70_degrees(steered):
    theta = np.arange(-180, 181)
    cut = steered.far_field(theta, 0)
    assert theta[np.abs(cut.e_phi[0, 90:271]).argmax() + 90] == 20
    assert np.array_equal(cut.supported, np.abs(theta) <= 70)
    diagonal = steered.far_field(theta, 45)
    assert theta[diagonal.supported].max() == int(np.degrees(np.arctan(8.25 * 2**0.5 / 3)))


def test_figures_say_when_they_rest_on_unsupported_directions(steered):
    far = steered.far_field(np.arange(0, 181, 3)[:, None], np.arange(0, 360, 6))
    front = far.at(np.arange(0, 91, 3)[:, None], np.arange(0, 360, 6))
    assert front.peak().theta_deg == pytest.approx(20, abs=0.2)
    assert front.sidelobe_level_db() == pytest.approx(-12.8, abs=0.5)
    assert front.beamwidth_deg().max() < 15
    for figure in (far.directivity_dbi, far.sidelobe_level_db, far.front_to_back_db, far.power_w):
        with pytest.warns(ff.FewfieldWarning, match="outside the valid region"):
            figure()


@pytest.mark.parametrize(
    ("layout", "first", "last"),
    [
        (ff.Positions.spherical(2, ff.Directions.igloo(15)), 0, 180),
        (ff.Positions.spherical(2, ff.Directions.igloo(10, 120)), 0, 120),
        (ff.Positions.spherical(2, ff.Directions.igloo(10, 90)), 0, 90),
        (ff.Positions.spherical(2, ff.Directions.igloo(10, 50)), 0, 50),
        (ff.Positions.cylindrical(2, 4, 0.5), 45, 135),
        (ff.Directions.igloo(10, 90), 0, 90),
        (ff.Directions.igloo(10, 60), 0, 60),
        (ff.Directions.igloo(15), 0, 180),
    ],
)
def test_the_support_of_other_scans(layout, first, last):
    dipoles = ff.Dipoles([[0, 0, -0.02], [0, 0, 0.02]], [1, 0, 0], "electric")
    if isinstance(layout, ff.Directions):
        samples = dipoles.far_field(C, [1, 1j], layout.theta_deg, layout.phi_deg)
    else:
        samples = radiated(dipoles, [1, 1j], layout)
    theta = np.arange(181)
    supported = theta[ff.reconstruct(samples, dipoles).far_field(theta, 10).supported]
    assert np.ptp(supported) + 1 == len(supported)
    assert [supported.min(), supported.max()] == pytest.approx([first, last], abs=2)


def test_the_deviation_follows_the_pattern(steered, tmp_path):
    far = steered.far_field(np.arange(0, 61, 5)[:, None], np.arange(0, 360, 10), deviation=True)
    total = far.deviation()
    for pair in (("theta", "phi"), ("h", "v"), ("rhcp", "lhcp")):
        np.testing.assert_allclose(np.hypot(*map(far.deviation, pair)), total)
    assert far.deviation("h")[0, 0] < 1e-6 * total[0, 0]  # the dipoles lie along y
    np.testing.assert_allclose((2j * far).shifted([1, 0, 0]).select(C).deviation(), 2 * total)
    turned = far.rotated(Rotation.from_euler("z", 90, degrees=True))
    np.testing.assert_allclose(turned.deviation("h"), far.deviation("v"), atol=1e-9 * total.max())
    np.testing.assert_allclose(far.at(-20, 180).deviation("phi"), far.at(20, 0).deviation("phi"))
    ff.save(steered, tmp_path / "fit.h5")
    ff.save(far, tmp_path / "far.h5")
    again = ff.load(tmp_path / "fit.h5").far_field(far.theta_deg, far.phi_deg, deviation=True)
    for copy in (again, ff.load(tmp_path / "far.h5")):
        np.testing.assert_allclose(copy.deviation(), total)
    with pytest.raises(ff.FewfieldError, match="deviation=True"):
        steered.far_field(0, 0).deviation()


@pytest.mark.parametrize("polar", [False, True])
def test_a_cut_shows_the_band_and_the_shade(steered, polar):
    ax = ff.plots.cut(steered.far_field(np.arange(-90, 91), 0, deviation=True), polar=polar)
    assert [part.get_label() for part in ax.collections][1] == "outside the valid region"
