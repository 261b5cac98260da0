"""The compiled parser, against Python's own `float`."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fewfield import _core

pytestmark = pytest.mark.skipif(
    not _core.parse_rows(b"1\n", " ", 1, 1)[1], reason="this C++ library has no from_chars"
)
numbers = st.floats(allow_nan=False, allow_infinity=False, allow_subnormal=False)


@given(st.lists(st.tuples(numbers, numbers), min_size=1), st.sampled_from(" ,;\t"))
def test_numbers_come_back_bit_for_bit(rows, delimiter):
    text = "".join(f" {a!r}{delimiter} {b:.17E} \n" for a, b in rows).encode()
    values, length = _core.parse_rows(text, delimiter, 2, len(rows) + 3)
    assert (values.tolist(), length) == ([list(row) for row in rows], len(text))


@pytest.mark.parametrize(
    "line",
    ["3\n4\n", "3 4 5\n", "0.15-100\n", "3 nan\n", "3 1e999\n", "3,5 4\n", "3 4", "\n", "3 4D1\n"],
)
def test_it_stops_before_a_line_that_is_not_plain(line):
    values, length = _core.parse_rows(f"1 2\n{line}".encode(), " ", 2, 9)
    assert (values.tolist(), length) == ([[1, 2]], 4)
