"""The band of two deviations against NEC-2, over 50 draws of the noise."""

import pytest

import scans
from bands import array_case, band_statistics, yagi_case


@pytest.mark.parametrize(("scan", "case"), [(scans.yagi, yagi_case), (scans.array, array_case)])
def test_band(scan, case, record):
    inside, width = band_statistics(*case(scan()), draws=50)
    record(f"holds the truth in {inside:.1%} of directions; median width {width:.2f} RMS errors")
    assert inside >= 0.9
    assert width < 5
