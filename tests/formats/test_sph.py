import numpy as np
import pytest

import fewfield as ff
from hertzian import ETA, C
from spheres import Antenna, cloud, grid

# A dipole of 1 A m along z is the one TM wave of m = 0 and n = 1.
Q = -np.sqrt(ETA / 12)
DIPOLE = f"""\
A dipole
along z
 4 8 1 0 1
 Frequency = 2.99792458E+008 Hz
 0.0 0.0 0.0 0.0 0.0
 0.0 0.0 0.0 0.0 0.0


 0 {Q**2 / 2}
 0.0 0.0 {Q} 0.0
"""


def differs_db(truth, far):
    parts = ([each.component(n) for n in ("rhcp", "lhcp")] for each in (truth, far))
    return ff.error_signal_db(*parts).max()


@pytest.mark.parametrize("text", [DIPOLE, DIPOLE.replace("\n\n\n", "\n"), DIPOLE.replace(".", ",")])
def test_a_dipole_written_by_hand(tmp_path, text):
    (path := tmp_path / "a.txt").write_text(text)
    far = ff.read(path)
    assert (
        differs_db(Antenna(np.zeros((1, 3)), np.eye(3)[2:]).far(far.theta_deg, far.phi_deg), far)
        < -150
    )
    assert far.directivity_dbi().max() == pytest.approx(10 * np.log10(1.5))


@pytest.mark.parametrize("dialect", ["ticra", "feko"])
def test_a_pattern_at_two_frequencies_comes_back(tmp_path, dialect):
    parts = [cloud(radius).far(*grid(30)) for radius in (0.3, 1)]
    far = ff.FarField(
        [C, 2 * C],
        *grid(30),
        *(np.vstack([getattr(p, n) for p in parts]) for n in ("e_theta", "e_phi")),
    )
    ff.write(far, path := tmp_path / "a.sph.gz", dialect=dialect)
    waves = ff.SphericalWaves.read(path)
    assert isinstance(waves, ff.SphericalWaves)
    assert waves.freq_hz == pytest.approx(far.freq_hz, 1e-14)
    assert differs_db(far, waves.far_field(*grid(30))) < -200


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DIPOLE.replace("8 1 0", "8 2 0"), "cut off"),
        (DIPOLE.replace("8 1 0", "8 1 3"), "MMAX 3"),
        (DIPOLE.replace("8 1 0", "8 900000 0"), "do not fit"),
        (DIPOLE.replace("Frequency", "Text"), "freq_hz"),
        (DIPOLE + "A dipole\n", "header"),
    ],
)
def test_damage_is_named(tmp_path, text, message):
    (path := tmp_path / "a.sph").write_text(text)
    with pytest.raises(ff.FewfieldError, match=message):
        ff.SphericalWaves.read(path)


def test_a_wrong_power_is_warned_of_and_cuts_are_refused(tmp_path):
    (path := tmp_path / "a.sph").write_text(DIPOLE.replace(f"{Q**2 / 2}", "1.0"))
    with pytest.warns(ff.FewfieldWarning, match="power"):
        far = ff.read(path)
    with pytest.raises(ff.FewfieldError, match=r"SphericalWaves\.fit"):
        ff.write(far.cut(phi_deg=0), tmp_path / "b.sph")


@pytest.mark.parametrize(
    ("name", "theta", "component", "volts"),
    [
        ("hertzian_dipole", 90, "theta", 188.365j),
        ("hertzian_x_dipole", 0, "theta", -188.365j),
        ("hertzian_y_dipole", 90, "phi", -188.365j),
        ("dipole", 90, "theta", 0.8304 * np.exp(1j * np.radians(98.01))),
    ],
)
def test_feko(public_data, name, theta, component, volts):
    waves = ff.SphericalWaves.read(public_data / f"sph/feko_{name}.sph")
    found = waves.far_field(theta, 0).component(component).item()
    assert found == pytest.approx(volts, 1e-5 if "hertz" in name else 1e-3)
    assert "hertz" not in name or waves.power_w()[0] == pytest.approx(394.5, abs=0.05)


def test_grasp_in_both_directions(public_data):
    waves = ff.SphericalWaves.read(public_data / "sph/array_element_rhcp.sph.gz")
    own = ff.read(public_data / "sph/array_element_rhcp_synthesis.cut.gz", freq_hz=1e9)
    cut = ff.read(public_data / "grasp_cut/array_element_rhcp.cut", freq_hz=1e9)
    levels = [differs_db(f, waves.far_field(f.theta_deg, f.phi_deg)) for f in (own, cut)]
    for far in own, cut:
        ours = ff.SphericalWaves.fit(far, 8).coefficients
        theirs = waves.coefficients[..., : ours.shape[3]]
        levels.append(20 * np.log10(np.abs(ours - theirs).max() / np.abs(theirs).max()))
    assert np.less(levels, [-170, -74, -120, -90]).all()


def test_ten_blocks_with_no_frequency(public_data):
    with pytest.raises(ff.FewfieldError, match="list of 10"):
        ff.SphericalWaves.read(path := public_data / "sph/horn_10freq.sph.gz")
    waves = ff.SphericalWaves.read(path, freq_hz=np.arange(1, 11) * 1e9)
    assert waves.power_w() == pytest.approx(np.full(10, 4 * np.pi), 0.05)
