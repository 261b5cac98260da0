"""Tables with one row for each position, and columns for each frequency."""

import re
from dataclasses import replace

import numpy as np

from fewfield._support.arrays import Reals
from fewfield.formats.csv.column_names import frequency_in, is_reading, meaning, words
from fewfield.formats.csv.csv_header import COMMENT, DELIMITERS, Header, Spread
from fewfield.formats.tables import units
from fewfield.formats.tables.cells import Dialect, number
from fewfield.formats.tables.text_file import TextFile

LEAST_HZ = 1e6
"""A frequency with no unit is in hertz if it is at least this."""
# After so many lines of numbers, the table has begun.
_NUMBERS, _MOST_ABOVE = re.compile(r"[\s\"+.-]*\d"), 10
# How the text above a row of bare frequencies says what each pair of columns is.
_PAIRS = {
    ("re", "im"): r"\bre(al)?\b.*\bim(ag(inary)?)?\b",
    ("db", "phase"): r"\bdb\b.*\b(phase|deg)",
}


def find_frequency_row(source: TextFile) -> Header | None:
    """The last row of the head that names coordinates and then gives each frequency twice."""
    found, numeric = None, 0
    for at, line in source.head_lines():
        for delimiter in DELIMITERS if re.match(r"\W*[a-z].*\d\W*$", line, re.IGNORECASE) else ():
            cells = (dialect := Dialect(delimiter, COMMENT)).split(line)
            cells = cells[: len(cells) - [*map(bool, cells[::-1]), True].index(True)]
            named = [cell for cell in cells if number(cell) is None]
            rest, header = (
                cells[len(named) :],
                Header(source, at, source.line_end(at), dialect, named),
            )
            paired = (
                rest
                and [*map(number, rest[::2])] == [*map(number, rest[1::2])]
                and cells[: len(named)] == named
            )
            if paired and (
                {"x", "y"} <= header.quantities or {"theta", "phi"} <= header.quantities
            ):
                found = replace(header, titles=cells)
                break
        else:
            numeric += bool(_NUMBERS.match(line))
            if numeric > _MOST_ABOVE or (found and len(re.findall(r"\d[.,]\d", line)) > 2):
                break
    return found and _named_pairs(found)


def _named_pairs(header: Header) -> Header:
    """With the units and the parts that the lines above give."""
    above = header.source.text(0, header.end).lower()
    first = next(i for i, title in enumerate(header.titles) if number(title) is not None)
    titles, unit = header.titles[:first], "hz"
    for i, title in enumerate(titles):
        quantity, stated = meaning(title) or ("", "")
        if quantity == "freq":  # the label of the row, over a column of anything
            titles[i], unit = "", stated or unit
        elif quantity and not stated and (given := re.search(rf"\b{quantity} ?\((\w+)\)", above)):
            titles[i] = f"{title} {given[1]}" if meaning(f"{title} {given[1]}") else title
    pair = next((pair for pair, pattern in _PAIRS.items() if re.search(pattern, above)), None)
    values = [number(title) or 0.0 for title in header.titles[first:]]
    if pair is None or (unit == "hz" and min(values) < LEAST_HZ):
        raise header.error(
            "nothing says what the two columns of each frequency are, or in what unit that is; "
            "name them as in 'Re 9.4 GHz', or give columns= and freq_hz="
        )
    readings = [f"{pair[i % 2]} {value!r} {unit}" for i, value in enumerate(values)]
    return replace(header, titles=titles + readings)


def spread(header: Header, hinted_hz: Reals | None) -> Header:
    """With one row for each frequency, if the readings come in a group of columns for each."""
    held = {
        place: found[0]
        for place, title in enumerate(header.titles)
        if (found := meaning(title)) and is_reading(found[0])
    }
    stated = {place: frequency_in(header.titles[place]) for place in held}
    if not any(stated.values()):
        header, stated = _from_a_row_beside(header, list(held))
    if held and not any(stated.values()) and hinted_hz is not None and len(hinted_hz) > 1:
        if len(held) % len(hinted_hz) or len(held) < 2 * len(hinted_hz):
            raise header.error(
                f"{len(held)} columns of readings cannot be those of {len(hinted_hz)} frequencies"
            )
        stated = dict(zip(held, hinted_hz.repeat(len(held) // len(hinted_hz)), strict=True))
    if not any(stated.values()):
        return header

    groups: dict[float | None, list[int]] = {}
    for place in held:
        groups.setdefault(stated[place], []).append(place)
    first = next(iter(groups.values()))
    for places in groups.values():
        alike = [meaning(header.titles[p]) for p in places] == [
            meaning(header.titles[p]) for p in first
        ]
        if not alike or not stated[places[0]]:
            raise header.error(
                f"column {header.titles[places[0]]!r} starts other columns than those of the first "
                "frequency; give each frequency the same, in the same order"
            )
    shared = [place for place in range(len(header.titles)) if place not in held]
    columns = [*np.array(shared)[:, None], *np.array(list(groups.values())).T]
    return Spread(
        *(header.source, header.at, header.end, header.dialect),
        [*(header.titles[places[0]] for places in columns), "freq_hz"],
        len(header.titles),
        dict(enumerate(columns)),
        {len(columns): np.array(list(groups), dtype=float)},
    )


def _from_a_row_beside(header: Header, places: list[int]) -> tuple[Header, dict[int, float | None]]:
    """The frequencies in the row above or below the names. A blank cell repeats the one before."""
    source, dialect = header.source, header.dialect
    above = [*dialect.records(source, 0, header.at)][-1:]
    below = next(dialect.records(source, header.end, len(source.data)), None)
    for row in [*above, *filter(None, [below])] if places else ():
        label = " ".join(row.cells[: places[0]])
        if any(number(cell) is not None for cell in row.cells[: places[0]]):
            continue
        unit = next(filter(None, (units.symbol("frequency", word) for word in words(label))), None)
        stated, last = {}, None
        for place in places:
            if cell := "".join(row.cells[place : place + 1]):
                bare = number(cell) or 0.0
                last = frequency_in(f"{cell} {unit or 'hz' * (bare >= LEAST_HZ)}")
            stated[place] = last
        if all(stated.values()):
            return replace(header, end=max(header.end, row.end)), stated
    return header, dict.fromkeys(places)
