"""Messages name a flag on the command line and a keyword in Python, and nothing else changes."""

from pathlib import Path

import numpy as np
import pytest

import fewfield as ff
import hertzian
from hertzian import C


def test_a_surface_in_a_warning_is_left_as_it_is(run):
    points = ff.Positions.planar(7, 0.5, 2).points_m
    places = [[x, y, 0] for x in (-0.8, 0.8) for y in (-0.8, 0.8)]
    values = hertzian.near_field(C, places, np.tile([0, 1, 0], (4, 1)), "electric", points)[:, 1]
    ff.write(ff.NearField(C, points, [0, 1, 0], values), "scan.csv")
    err = run("reconstruct scan.csv --plane 1 --cell 0.2 --step 30")[2]
    assert "too coarse in --cell" in err
    assert ", center_m=(0, 0, 0))" in err


def test_a_missing_hint_is_named_and_a_file_name_is_not_rewritten(run):
    name = Path("my cell_m.csv")
    name.write_text("x_m,y_m,z_m,pol_x,pol_y,pol_z,value_re,value_im\n0,0,1,1,0,0,1,0\n")
    with pytest.raises(ff.FewfieldError, match="give freq_hz=") as caught:
        ff.read(name)
    assert caught.value.kind == "missing_hint"
    assert caught.value.arguments == {"path": name, "line": 1, "hint": "freq_hz"}
    err = run(f"info '{name}'")[2]
    assert "my cell_m.csv" in err
    assert "give --freq" in err
