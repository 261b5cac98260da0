import numpy as np
import pytest

import fewfield as ff
from fewfield import plots

FREQ, SKY = 299_792_458.0, ff.Directions.igloo(12)


@pytest.mark.parametrize("surface", [ff.Plane((3, 2), cell_m=0.25), ff.Sphere(0.8, cell_m=0.3)])
def test_currents_and_aperture_are_strongest_at_the_source(surface):
    place = [0.6, -0.3, 0]
    far = ff.Dipoles(
        place, (0, 0, 1) if isinstance(surface, ff.Sphere) else (0, 1, 0), "electric"
    ).far_field(FREQ, [1], SKY.theta_deg, SKY.phi_deg)
    fit = ff.reconstruct(far, surface)
    vertices, faces = fit.sources._tessellate(fit.sources.cell_m)
    levels = plots.currents(fit).collections[0].get_array()
    assert np.linalg.norm(vertices[faces[levels.argmax()]].mean(axis=0) - place) < 0.35
    if isinstance(surface, ff.Plane):
        image = plots.aperture(fit).images[0]
        row, column = np.unravel_index(image.get_array().argmax(), image.get_size())
        left, right, low, high = image.get_extent()
        found = left + (right - left) * column / 399, low + (high - low) * row / 399
        assert found == pytest.approx(place[:2], abs=0.05)


def test_excitations_name_the_outliers_and_dipoles_show_their_moments():
    dipoles = ff.Dipoles.grid(9, 0.6, orientations=(1, 0, 0), kind="electric")
    moments = np.where(np.arange(9) == 5, 0.1, 1)
    far = dipoles.far_field(FREQ, moments, SKY.theta_deg, SKY.phi_deg)
    ax = plots.excitations(ff.diagnose(far, dipoles.positions_m), names=list("abcde$ghi"))
    assert [label.get_text() for label in ax.texts] == ["$"]
    levels = pytest.approx(20 * np.log10(moments), abs=0.05)
    assert ax.collections[0].get_array().tolist() == levels
    fit = ff.Fit(dipoles, FREQ, moments, -99, -99)
    assert plots.currents(fit).collections[0].get_array().tolist() == levels
    with pytest.raises(ff.FewfieldError, match="no magnetic"):
        plots.currents(fit, "magnetic")


def test_map_hatches_what_the_scan_does_not_support(array):
    sky = ff.Directions.equiangular(6, 90)
    far = ff.plane_wave_transform(array.samples(), sky.theta_deg, sky.phi_deg, sources=ff.Plane(3))
    (hatched,) = plots.pattern_map(far).collections
    radii = np.hypot(*hatched.get_paths()[0].vertices.T)
    assert 0.85 < radii.min() < 0.97
