import pytest
from numpy.testing import assert_allclose

import fewfield as ff

CUT = {"columns": "theta_deg e_phi_db e_phi_deg", "phi_deg": 0, "freq_hz": [1e9, 2e9]}


@pytest.mark.parametrize("delimiter", ["\t", ",", ", ", ";", "|", "   "])
def test_planar_scan(load, delimiter):
    text = "Scan 12\n32 32\nN X Y A P\n1 0 5 20 90\n2 0 15 -inf 0\n".replace(" ", delimiter)
    near = load(
        text, columns="_ x_mm y_mm value_db value_deg", freq_hz=1e9, z_m=1, polarization="y"
    )
    assert near.points_m.tolist() == [[0, 0.005, 1], [0, 0.015, 1]]
    assert near.polarization.tolist() == [[0, 1, 0]] * 2
    assert_allclose(near.values, [[10j, 0]])


def test_a_pair_of_columns_for_each_frequency(load, samples):
    far = load(samples["table"], **CUT)
    assert (far.theta_deg.tolist(), far.phi_deg.tolist()) == ([10, 10], [0, 180])
    assert_allclose(far.e_phi, [[0.1, -1j], [-1j * 10 ** (0.0025 / 20), 10]])
    assert not far.e_theta.any()


def test_ludwig_3_with_a_column_of_frequencies(load):
    far = load("2 90 30 3 90\n", columns=["freq_ghz", "phi_deg", "theta_deg", "e_h_abs", "e_h_deg"])
    assert far.freq_hz.tolist() == [2e9]
    assert_allclose([far.e_theta[0, 0], far.e_phi[0, 0]], [0, -3j], atol=1e-15)


@pytest.mark.parametrize("first", ["0\t5\tNaN\tNaN\n1\t2\t3\t4", "0,5,,\n1,2,3,4"])
def test_a_first_row_with_gaps_is_no_title(load, first):
    hints = {"columns": "theta_deg phi_deg e_phi_re e_phi_im", "freq_hz": 1e9}
    with pytest.warns(ff.FewfieldWarning, match="line 1: 1 row has no reading"):
        load(first, **hints)
    with pytest.raises(ff.FewfieldError, match="line 1: column"):
        load("0;;1;2\n1 2 3 4\n", **hints)


def test_elevation_for_theta(load):
    hints = {"columns": "el_deg az_deg e_el_re e_el_im e_az_re e_az_im", "freq_hz": 1e9}
    with pytest.raises(ff.FewfieldError, match="give elevation_from="):
        load("30 0 -0.3536 0 0.7071 0\n", **hints)
    far = load("30 0 -0.3536 0 0.7071 0\n", **hints, elevation_from="xy")
    assert (far.theta_deg.tolist(), far.phi_deg.tolist()) == ([60], [0])
    assert_allclose([far.e_theta[0, 0], far.e_phi[0, 0]], [0.3536, 0.7071])


@pytest.mark.parametrize(
    ("hints", "message"),
    [
        ({"freq_hz": 1e9}, "line 1: the hints call for 3 columns, and the table has 5"),
        ({"phi_deg": None}, "give the fixed one"),
        ({"columns": "theta_deg e_phi_db e_phi_deg _ _", "freq_hz": None}, "give freq_hz="),
        ({"columns": "theta_deg e_phi_db e_phi_deg", "radius_m": "2 parsec"}, "none of the units"),
        ({"columns": "theta_deg gain e_phi_deg"}, "unknown name 'gain'"),
        ({"columns": "theta_deg e_phi_db _"}, "the complex e_phi needs"),
        ({"columns": "theta_deg e_h_db e_phi_deg"}, "the complex e_phi needs"),
        ({"columns": "theta_deg value_db value_deg"}, "give polarization="),
        ({"columns": 3}, "columns must be"),
    ],
)
def test_faults(load, samples, hints, message):
    with pytest.raises(ff.FewfieldError, match=message):
        load(samples["table"], **CUT | hints)
