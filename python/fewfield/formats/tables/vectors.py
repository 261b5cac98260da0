"""A solver's electric field at Cartesian points, as three readings a point."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import warn
from fewfield.fields import NearField
from fewfield.formats.tables.rows import Words
from fewfield.formats.tables.text_file import TextFile

COLUMNS = ["X", "Y", "Z", *(f"{part}(E{axis})" for axis in "xyz" for part in ("Re", "Im"))]
_NAN = re.compile(r"[+-]?(?:nan(?:\(\w*\))?|1[.,]#(?:qnan|ind)\w*)", re.IGNORECASE)


def may_be_nan(columns: Iterable[int]) -> Words:
    """For `read_rows`. Solvers write that inside metal, and outside their region."""
    return dict.fromkeys(columns, lambda cell: np.nan if _NAN.fullmatch(cell) else None)


def near_field(
    source: TextFile, freq_hz: ArrayLike, points_m: Reals, values: Complexes
) -> NearField:
    """From values (F, N, 3), without the points at which any is NaN."""
    known = np.asarray(np.isfinite(values).all(axis=(0, 2)))
    if not known.any():
        raise source.error("the field is NaN at every point; export it within the solved region")
    if count := int(np.sum(~known)):
        warn(
            "rows_without_reading",
            f"{source.path}: {count:,} of its {len(known):,} points have no field, as inside metal "
            "or outside the solved region, and are left out",
            count=count,
        )
    points_m, along = points_m[known].repeat(3, axis=0), np.tile(np.eye(3), (known.sum(), 1))
    return NearField(freq_hz, points_m, along, values[:, known].reshape(len(values), -1))
