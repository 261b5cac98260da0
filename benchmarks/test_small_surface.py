"""A measured antenna on a surface that is too small: three large fits, too slow for the tests."""

import pytest

import fewfield as ff
import scans


def test_alma_on_a_plane_of_a_tenth_of_a_metre(public_data):
    scan = ff.read(public_data / "nsi/alma_band1/35ghz_co_nf.txt.gz")
    used = scans.even_on_raster(126, 40)
    parts = scan.points_m[used], scan.polarization[used], scan.values[:, used]
    with pytest.warns(ff.FewfieldWarning, match="too small"):
        ff.reconstruct(ff.NearField(scan.freq_hz, *parts), ff.Plane(0.1, (0, -0.037, 0)))
