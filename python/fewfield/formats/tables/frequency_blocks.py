"""The frequencies of a file that holds one block for each, and may not state them."""

from collections.abc import Sequence

import numpy as np

from fewfield._support import checks, text
from fewfield._support.arrays import Reals
from fewfield._support.errors import keyword
from fewfield.formats.hints import Check, Hints
from fewfield.formats.tables import units
from fewfield.formats.tables.cells import number
from fewfield.formats.tables.text_file import TextFile

HINT: dict[str, Check] = {"freq_hz": lambda name, value: checks.frequencies(value, name)}
"""Lets ``freq_hz=`` be a list."""


def frequencies(source: TextFile, hints: Hints, stated: Sequence[float], count: int) -> Reals:
    """The frequencies of `count` blocks: those stated, which a hint must match, or the hint."""
    hinted: Reals | None = hints.own.get("freq_hz")
    if stated:
        if len(stated) != count:
            raise source.error(
                f"the file states {len(stated)} frequencies for {count} sets of samples; "
                "export one set for each frequency"
            )
        if hinted is not None and not (len(hinted) == count and np.allclose(hinted, stated, 1e-6)):
            raise source.error(
                f"the file states {text.band(stated)}; leave out {keyword('freq_hz=')}"
            )
        return checks.frequencies(stated, "the frequency")
    if hinted is None or len(hinted) != count:
        if count == 1:
            raise source.missing("the file holds one frequency and does not state it", "freq_hz")
        cause = f"the file holds {count} frequencies and does not state them"
        raise source.missing(cause, "freq_hz", f" as a list of {count}, in the order of the file")
    return hinted


def in_hertz(cell: str, unit: str) -> float | None:
    """The frequency that a number and a unit spell, if they do."""
    value, symbol = number(cell), units.symbol("frequency", unit)
    if value is None or symbol is None:
        return None
    return float(units.convert([value], "frequency", symbol)[0])
