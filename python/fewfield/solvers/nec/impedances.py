"""S11 from the input impedances that NEC-2 prints."""

import re
from pathlib import Path

import numpy as np

from fewfield._support.arrays import Complexes, Reals
from fewfield.formats.tables.text_file import TextFile

_NUMBER = rb"[-+]?\d*\.\d+(?:e[-+]\d\d)?"
_ITEM = re.compile(
    rb"\n[ \t]*frequency[ \t]*[:=][ \t]*(%b)[ \t]+mhz|-[ \t]+antenna input parameters" % _NUMBER
)
# A tag, a segment, and nine numbers, which Fortran lets run into each other.
_ROW = re.compile(rb"\n[ \t]*\d+[ \t*]+\d+((?:[ \t]*%b){9})" % _NUMBER)
_HEADINGS_BYTES = 600


def read_s11(path: Path, z0_ohm: float) -> tuple[Reals, Complexes]:
    """The frequencies (F,) and the reflection (F,) of the one source."""
    source = TextFile(path)
    lower = source.data.lower()
    freq_hz, impedances = None, dict[float, complex]()
    for item in _ITEM.finditer(lower):
        if item[1]:
            freq_hz = round(float(item[1]) * 1e6, 3)
            continue
        row = _ROW.search(lower, item.end(), item.end() + _HEADINGS_BYTES)
        if not row or not freq_hz:
            raise source.error("the input impedance or its frequency cannot be read", item.start())
        if _ROW.match(lower, source.line_end(row.end()) - 1):
            raise source.error(
                "there are several sources, of which one run gives no S-parameters; "
                "leave out s_parameters, or use the solver deck",
                row.end(),
            )
        ohm = complex(*map(float, re.findall(_NUMBER, row[1])[4:6]))
        if impedances.setdefault(freq_hz, ohm) != ohm:
            raise source.error("this frequency has two impedances; run one case", item.start())
    if not impedances:
        raise source.error(
            "this is neither NEC-2's output with ANTENNA INPUT PARAMETERS, nor named as "
            "Touchstone (.s1p, .s2p, ... or .ts)"
        )
    z = np.array(list(impedances.values()))
    return np.array(list(impedances)), (z - z0_ohm) / (z + z0_ohm)
