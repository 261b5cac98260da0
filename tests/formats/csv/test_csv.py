import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal

import fewfield as ff
from fewfield.formats import read, write
from fewfield.formats.tables import output

FAR = "freq_hz,theta_deg,phi_deg,e_theta_re,e_theta_im,e_phi_re,e_phi_im\n"
FLOATS = st.floats(allow_nan=False, allow_infinity=False)
COMPLEXES = st.builds(complex, FLOATS, FLOATS)
FREQUENCIES = st.lists(st.floats(1, 1e13), min_size=1, max_size=3, unique=True)


def test_near_field_values(load, samples):
    near = load(samples["csv"])
    assert near.freq_hz.tolist() == [1.1e9, 2.2e9]
    assert near.points_m.tolist() == [[0.009, 0, 0.12], [-0.009, 0.0025, 0.12]]
    assert near.polarization.tolist() == [[1, 0, 0], [0, 1, 0]]
    assert near.values.tolist() == [[0.5 - 1.5j, 0.0025 + 4.25j], [-3.5 + 0.125j, 7 + 8.5j]]


def test_far_field_in_db_with_extra_columns(load):
    far = load(
        "# X, Y and theta are explained elsewhere\n"
        "Note,Phi [rad],E_phi (dB),Phase(E_phi) [deg],Theta (°),Re(Etheta) [mV],Im(Etheta),"
        "Frequency (MHz),theta_index\n"
        f'"first, #1",{np.pi},20,90,-30,500,0,300,0\n'
        "#commented out,0,0,0,0,0,0,300,1\n"
        '"two\nlines",0,-inf,0,370,0,2,300\n'
    )
    assert far.freq_hz.tolist() == [3e8]
    assert (far.theta_deg.tolist(), far.phi_deg.tolist()) == ([-30, 370], [180, 0])
    assert far.e_theta.tolist() == [[0.5, 2j]]
    assert_allclose(far.e_phi, [[10j, 0]], atol=1e-14)


@pytest.mark.parametrize(
    ("unit", "metres"), [("m", 2), ("CM", 0.02), ("mm", 0.002), ("µm", 2e-6), ("inch", 0.0508)]
)
def test_lengths(load, unit, metres):
    near = load(f"x_{unit},y_m,re,im\n2,0,1,0\n", freq_hz=1e9, z_m=3, polarization="y")
    assert near.points_m.tolist() == [[metres, 0, 3]]
    assert near.polarization.tolist() == [[0, 1, 0]]


def test_hints_give_units(load):
    text = "x,y,z,Amplitude (dB),Phase\n10,20,30,0,0.5\n"
    near = load(text, freq_hz=1e9, polarization=(3, 4, 0), length_unit="cm", angle_unit="rad")
    assert near.points_m.tolist() == [[0.1, 0.2, 0.3]]
    assert_allclose(near.polarization, [[0.6, 0.8, 0]])
    assert_allclose(near.values, [[np.exp(0.5j)]])


def test_units_in_their_own_row(load, samples, assert_same):
    names = "freq,x,y_mm,z,pol_x,pol_y,pol_z,re,im\nGHz,[mm],mm,mm,,,,-,-\n"
    assert_same(load(names + samples["csv"].split("\n", 1)[1]), load(samples["csv"]))


@pytest.mark.parametrize("delimiter", [",", " "])
def test_table_from_savetxt(tmp_path, delimiter):
    header = FAR.strip().replace(",", delimiter)
    np.savetxt(tmp_path / "a", [[1, 2, 3, 4, 5, 6, 7]], delimiter=delimiter, header=header)
    assert read(tmp_path / "a").e_phi.tolist() == [[6 + 7j]]


def test_rows_of_frequencies_in_any_order_with_repeats(load):
    rows = [(2, 50, 1), (1, 9.9999999995, 2), (2, 10, 3), (1, 50, 4), (1, 50, 5), (2, 50, 6)]
    far = load(FAR + "".join(f"{f},{theta},0,{value},0,0,0\n" for f, theta, value in rows))
    assert far.freq_hz.tolist() == [2, 1]
    assert far.theta_deg.tolist() == [50, 10, 50]
    assert far.e_theta.tolist() == [[1, 3, 6], [4, 2, 5]]


def test_probe_list_reads_once_it_is_filled_in(load):
    blank = "index,freq_ghz,x_m,y_m,z_m,pol_x,pol_y,pol_z,value_db,value_deg\n"
    blank += "0,8,0,0,1,1,0,0,,\n1,8,0,0,1,0,0.707,0.707,,\n"
    with pytest.raises(ff.FewfieldError, match="line 2: column 'value_db' is empty"):
        load(blank)
    with pytest.warns(ff.FewfieldWarning, match="line 3: 1 row has no reading"):
        assert load(blank.replace(",,", ",0,0", 1)).values.shape == (1, 1)
    assert_allclose(load(blank.replace(",,", ",-20,180")).values, [[-0.1, -0.1]], atol=1e-15)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x_mm", "x_yard", "line 1: column 'x_yard' has the unknown unit 'yard'"),
        ("x_mm", "x", "line 1: column 'x' has no unit.*length_unit="),
        ("freq_ghz", "freq", "line 1: column 'freq' has no unit"),
        ("freq_ghz", "run", "line 1: .*freq_hz="),
        ("z_mm", "height", "line 1: .*z_m="),
        ("pol_y", "other", "line 1: .*polarization="),
        ("value_im", "other", "line 1: .*value_re and value_im"),
        ("y_mm", "x_m", "line 1: columns 'x_mm' and 'x_m' both give x"),
        ("4.25", "over", "line 3: column 'value_im' holds 'over'"),
        ("4.25", "1e999", "line 3: column 'value_im' holds '1e999'"),
        ("4.25", "4,25", "line 3: expected 9 values, found 10.*decimal commas"),
        ("4.25", '"4,250"', "line 3: .*thousands"),
        ("4.25", '"4.25', "line 3: a quote is opened"),
        ("2.2,9", "#DIV/0!,9", "line 4: column 'freq_ghz' holds '#DIV/0!'"),
        ("2.2,9", "-2.2,9", "line 4: the frequency must be above zero"),
        ("2.2,9", "2.2,8", "line 2: this sample has no row at 2.2 GHz"),
        ("0,1,0,7", "0,2,0,7", "line 5: .*length 2"),
        (",8.5\n", "", "line 5: column 'value_im' is empty"),
    ],
)
def test_faults(load, samples, old, new, message):
    with pytest.raises(ff.FewfieldError, match=re.escape("sample.dat, ") + message):
        load(samples["csv"].replace(old, new))


def test_hints_must_agree_with_the_table(load, samples):
    assert load(samples["csv"], z_m=0.12, length_unit="mm", freq_hz=None).values.shape == (2, 2)
    with pytest.raises(ff.FewfieldError, match="line 4: freq contradicts the hint freq_hz="):
        load(samples["csv"], freq_hz=1.1e9)
    with pytest.raises(ff.FewfieldError, match="'x_mm' contradicts length_unit="):
        load(samples["csv"], length_unit="m")
    with pytest.raises(ff.FewfieldError, match="z_m= has no use"):
        load(FAR + "1,0,0,1,0,0,0", z_m=1)


def test_a_second_table_does_not_hide_the_first(load, samples):
    with pytest.raises(ff.FewfieldError, match="line 6"):
        load(samples["csv"] * 2)


def test_a_stray_quote_in_a_note_swallows_no_rows(load):
    with pytest.raises(ff.FewfieldError, match="line 2: a quote"):
        load(FAR.strip() + ',note\n1,0,0,1,0,0,0,"oops\n1,5,0,1,0,0,0,fine\n')


def test_power_is_one_per_frequency(load):
    with pytest.raises(ff.FewfieldError, match="line 3: radiated_power changes"):
        load(FAR.strip() + ",radiated_power_w\n1,0,0,1,0,0,0,1\n1,5,0,1,0,0,0,2\n")


def test_long_table_with_a_repair_and_a_fault_far_down(load, monkeypatch):
    monkeypatch.setattr("fewfield.formats.tables.rows._PIECE", 1000)
    rows = [f"1,{i},0,{i}.5,0,0,0\n" for i in range(2000)]
    rows[900] = "\n,,,\n1,900,0,9.005D2,0,0,0\n"
    assert_array_equal(load(FAR + "".join(rows)).e_theta[0], np.arange(2000) + 0.5)
    with pytest.raises(ff.FewfieldError, match="line 2004: column 'theta_deg'"):
        load(FAR + "".join(rows) + "1,x,0,0,0,0,0\n")


def test_written_text(tmp_path):
    write(ff.NearField(1e9, [[0.1, 0, 2]], [0, 1, 0], [1 - 2j]), tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text() == (
        "freq_hz,x_m,y_m,z_m,pol_x,pol_y,pol_z,value_re,value_im\n"
        "1000000000.0,0.1,0.0,2.0,0.0,1.0,0.0,1.0,-2.0\n"
    )


def test_db_round_trip(tmp_path):
    far = ff.FarField(1e9, [0, 5], [0, 0], [10j, 0], [-1e-9, 3 + 4j])
    write(far, tmp_path / "a.csv", db=True)
    assert "e_theta_db,e_theta_deg" in (tmp_path / "a.csv").read_text()
    back = read(tmp_path / "a.csv")
    assert_allclose([back.e_theta, back.e_phi], [far.e_theta, far.e_phi], rtol=1e-14)


@pytest.mark.filterwarnings("ignore:.*the pattern integrates to")
@given(st.data(), FREQUENCIES, st.integers(1, 5), st.none() | st.floats(1e-9, 1e9))
def test_far_round_trip(tmp_path, assert_same, data, freq, n, power):
    angles = data.draw(arrays(float, (2, n), elements=st.floats(-720, 720)))
    values = data.draw(arrays(complex, (2, len(freq), n), elements=COMPLEXES))
    far = ff.FarField(freq, *angles, *values, accepted_power_w=power)
    write(far, tmp_path / "a.csv")
    assert_same(far, read(tmp_path / "a.csv"))


@given(st.data(), FREQUENCIES, st.integers(1, 5))
def test_near_round_trip(tmp_path, assert_same, data, freq, n):
    points = data.draw(arrays(float, (n, 3), elements=FLOATS))
    probes = data.draw(arrays(float, (n, 3), elements=st.floats(0.1, 1)))
    probes /= np.linalg.norm(probes, axis=1, keepdims=True)
    values = data.draw(arrays(complex, (len(freq), n), elements=COMPLEXES))
    near = ff.NearField(freq, points, probes, values)
    write(near, tmp_path / "a.CSV.GZ")
    assert_same(near, read(tmp_path / "a.CSV.GZ"))


@given(st.lists(st.floats() | st.sampled_from([1e-4, 9.9e-5, 1e16, 2.0**53, -0.0]), min_size=1))
def test_numbers_are_spelled_as_python_spells_them(numbers):
    written = "".join(output.format_rows("1,%r,%r,2\n", np.array([numbers, numbers[::-1]])))
    pairs = zip(numbers, numbers[::-1], strict=True)
    assert written == "".join(f"1,{first!r},{second!r},2\n" for first, second in pairs)
