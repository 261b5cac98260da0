"""A CSV table of dipoles and their moments."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from numpy.typing import NDArray

from fewfield._support.arrays import Complexes, Reals

_HEADER = "element,freq_hz,x_m,y_m,z_m,along_x,along_y,along_z,kind,moment_re,moment_im,unit\n"
_UNITS = {"electric": "A m", "magnetic": "V m"}


def rows(
    freq_hz: Reals, positions_m: Reals, along: Reals, kinds: NDArray[np.str_], moments: Complexes
) -> Iterator[str]:
    """The text for positions (E, K, 3) and moments (E, F, K). Elements are counted from 1."""
    yield _HEADER
    for element, index in product(range(len(moments)), range(len(freq_hz))):
        places = np.hstack([positions_m[element], along]).tolist()
        for place, kind, moment in zip(
            places, kinds, moments[element, index].tolist(), strict=True
        ):
            cells = element + 1, float(freq_hz[index]), *place, kind, moment.real, moment.imag
            yield ",".join(map(str, (*cells, _UNITS[kind]))) + "\n"
