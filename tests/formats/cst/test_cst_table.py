import numpy as np
import pytest
from numpy.testing import assert_allclose

import fewfield as ff
from fewfield.formats import read

SPHERICAL = ("Theta", "Phi", "Theta", "Phi")
ROOT_HALF = 0.5**0.5


def table(a, b, first, second, names=SPHERICAL, total="V", unit="V", scale=abs):
    titles = [f"{name:6}[deg.]" for name in names[:2]] + [f"Abs({total:4})[{unit:6}]"]
    columns = [a, b, scale(np.hypot(abs(first), abs(second)))]
    for name, values in zip(names[2:], (first, second), strict=True):
        titles += [f"Abs({name:5})[{unit:6}]", f"Phase({name:5})[deg.]"]
        columns += [scale(values), np.angle(values, deg=True) % 360]
    rows = [" ".join(f"{value:.9g}" for value in row) for row in zip(*columns, strict=True)]
    return "\n".join(["  ".join(titles), "-" * 90, *rows])


def grid(first, second):
    return [axis.ravel() for axis in np.meshgrid(first, second)]


def dipole(theta_deg, phi_deg, x=1, y=0):
    theta, phi = np.radians([theta_deg, phi_deg])
    return np.cos(theta) * (x * np.cos(phi) + y * np.sin(phi)), y * np.cos(phi) - x * np.sin(phi)


def assert_dipole(far, x=1, y=0):
    expected = dipole(far.theta_deg, far.phi_deg, x, y)
    assert_allclose([far.e_theta[0], far.e_phi[0]], expected, atol=1e-7)


def in_db(values):
    return 20 * np.log10(np.maximum(abs(values), 1e-10))


def test_values(load, samples):
    far = load(samples["cst"], freq_hz=1e9)
    assert (far.theta_deg.tolist(), far.phi_deg.tolist()) == ([30, 30, 60, 60], [0, 90, 0, 90])
    assert_allclose(far.e_theta, [[3j, 0, 2, -7]])
    assert_allclose(far.e_phi, [[-4, 1, -0.0025j, 0]])


@pytest.mark.parametrize(
    ("total", "unit", "scale", "volts", "power"),
    [
        ("V", "V", abs, 1, None),
        ("v", "dBmV", in_db, 1e-3, None),
        ("E", "V/m", abs, 3, None),
        ("Dir.", "dBi", in_db, 59.9585**0.5, "radiated_power_w"),
        ("GAIN", "DB", in_db, 59.9585**0.5, "accepted_power_w"),
        ("Grlz", "", lambda values: abs(values) ** 2, 59.9585**0.5, "incident_power_w"),
    ],
)
def test_units_in_the_header(load, total, unit, scale, volts, power):
    theta, phi = grid(np.arange(0, 181, 30), np.arange(0, 360, 20))
    field = 1.5**0.5 * np.sin(np.radians(theta))
    field = field * (
        1 if "V" in unit and "/m" not in unit else np.exp(-20.958450j * (3 if total == "E" else 1))
    )
    text = table(theta, phi, field, 0 * field, total=total, unit=unit, scale=scale)
    far = load(text, freq_hz=1e9, distance_m=3 if total == "E" else None)
    assert_allclose(far.e_theta[0] / volts, 1.5**0.5 * np.sin(np.radians(far.theta_deg)), atol=1e-5)
    directivity = abs(far.e_theta).max() ** 2 / 59.9585 / far.power_w()[0]
    assert directivity == pytest.approx(1.5, rel=1e-3)
    assert power is None or getattr(far, power).tolist() == [1]


@pytest.mark.parametrize("basis", ["spherical", "ludwig3"])
@pytest.mark.parametrize("circular", [False, True])
def test_negative_theta_in_each_basis(load, basis, circular):
    theta, phi = grid(np.arange(-180, 180, 30), [0, 45])
    (a, b), names = dipole(theta, phi), ("Theta", "Phi")
    if basis == "ludwig3":
        cos, sin = np.cos(np.radians(phi)), np.sin(np.radians(phi))
        a, b, names = a * cos - b * sin, a * sin + b * cos, ("Horiz", "Verti")
    if circular:
        a, b, names = (a - 1j * b) * ROOT_HALF, (a + 1j * b) * ROOT_HALF, ("Left", "Right")
    text = table(theta, phi, a, b, ("Theta", "Phi", *names))
    far = load(text, freq_hz=1e9, circular_basis=basis if circular else None)
    assert far.theta_deg.min() == 0
    assert far.at(30, 180).e_theta[0, 0] == pytest.approx(-0.8660, abs=1e-4)
    assert_dipole(far)


def test_both_forms_of_ludwig_2(load):
    el, az = grid(np.arange(0, 360, 30), np.arange(0, 181, 45))
    e, a = np.radians([el, az])
    # The first dipole is 1 along azimuth 90 and 2 along elevation 90.
    e_az, e_el = np.cos(a), 2 * np.cos(e) - np.sin(a) * np.sin(e)
    text = table(el, az, e_az, e_el, ("Elev.", "Azim.", "Azimu", "Eleva"))
    assert_dipole(load(text, freq_hz=1e9), 1, 2)
    text = table(el, az, e_el, e_az, ("Alpha", "Epsi.", "Alpha", "Epsil"))
    assert_dipole(load(text, freq_hz=1e9), 2, 1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "(Phi  )[V ",
            "(Phi  )[furlong",
            r"line 1: column 'Abs\(Phi\)\[furlong\]' has the unknown",
        ),
        ("[V ", "[V/m", "give distance_m="),
        ("[V ", "[dBi", "unknown unit 'dbi'"),
        ("Phase(Theta)", "Other(Theta)", "no complex field"),
        ("3.000e+00", "-3.000e+00", "line 3: a magnitude cannot be negative"),
        (" 60.000  90.000", " 60.000  95.000", "do not fill"),
    ],
)
def test_faults(load, samples, old, new, message):
    with pytest.raises(ff.FewfieldError, match=message):
        load(samples["cst"].replace(old, new), freq_hz=1e9)


def test_what_is_lacking_names_its_hint(load, samples):
    with pytest.raises(ff.FewfieldError, match="give freq_hz="):
        load(samples["cst"])
    with pytest.raises(ff.FewfieldError, match="give circular_basis="):
        load(samples["cst"].replace("(Theta)", "(Left)").replace("(Phi ", "(Right"), freq_hz=1e9)


def test_tables_from_cst_agree_with_its_source_file(public_data):
    source = read(public_data / "cst_ffs" / "circwg_origin.ffs.gz")
    source = ff.FarField(1e9, source.theta_deg, source.phi_deg, source.e_theta[0], source.e_phi[0])
    for name, basis in {
        "spherical_lin_pos180": None,
        "spherical_lin_sym360": None,
        "spherical_circ_pos180": "spherical",
        "l3_lin_pos180": None,
        "l3_circ_sym180": "ludwig3",
        "azel_lin_pos360": None,
        "elaz_lin_sym180": None,
    }.items():
        far = read(public_data / "cst_txt" / f"{name}.txt", freq_hz=1e9, circular_basis=basis)
        listed, same = np.array([far.e_theta, far.e_phi]), source.at(far.theta_deg, far.phi_deg)
        assert np.linalg.norm(listed, axis=0).max() == pytest.approx(11.75, abs=0.01)
        assert np.linalg.norm(listed - [same.e_theta, same.e_phi]) < 3e-4 * np.linalg.norm(listed)


def test_directivity_from_cst(public_data):
    far = read(public_data / "cst_txt" / "directivity_dbi_2p92ghz.txt", freq_hz=2.92e9)
    peak = (abs(far.e_theta) ** 2 + abs(far.e_phi) ** 2).max() / 59.9585
    assert 10 * np.log10(peak) == pytest.approx(7.014, abs=2e-3)
    assert far.power_w()[0] == pytest.approx(1.0286, abs=3e-3)
