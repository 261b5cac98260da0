"""GRASP cuts (.cut): for each cut a line of text, a line of parameters, and its rows."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from fewfield._support import progress
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import InputError
from fewfield.fields import FarField, NearField
from fewfield.formats.grasp import components, scan_geometry
from fewfield.formats.grasp.components import DIALECT, GraspRows
from fewfield.formats.hints import Hints
from fewfield.formats.tables import assemble, frequency_blocks, lattice
from fewfield.formats.tables.cells import Record, number
from fewfield.formats.tables.rows import require_whole_last_number
from fewfield.formats.tables.text_file import TextFile

_POLAR, _CONICAL = 1, 2
_TEXT = "Field data in cuts, "
_FREQUENCY = re.compile(rf"(?:{_TEXT})?(\S+?) ?([kmgt]?hz)", re.IGNORECASE)
_LONGEST_TITLE = 30


class _Cut(NamedTuple):
    samples: GraspRows
    icut: int
    freq_hz: float | None

    @property
    def start(self) -> tuple[int, float, float]:
        """ICUT and the first sample's coordinates, which tell it from the cuts beside it."""
        return self.icut, round(self.samples.across[0], 6), round(self.samples.phi_deg[0], 6)


def recognise(source: TextFile) -> bool:
    """Whether the first numbers are the parameters of a cut, and then one of its rows."""
    records = islice(DIALECT.records(source, 0, len(source.head)), _LONGEST_TITLE)
    # A cut's line of text may itself be numbers, so one such line may come first.
    for line, row in islice(pairwise(filter(None, map(_numbers, records))), 2):
        if _is_parameters(line) and len(row) in (4, 6):
            return (
                len(line) == 7
                or (len(line) == 6 and len(row) == 4)
                or (line[4] == 1 and len(row) == 4)
            )
    return False


def read(source: TextFile, hints: Hints) -> FarField | NearField:
    """Read all cuts. A cut that comes again starts the next frequency."""
    cuts: list[_Cut] = []
    while cut := _next_cut(source, is_first=not cuts):
        cuts.append(cut)
    require_whole_last_number(source)
    surface = scan_geometry.surface(
        source, hints, [cut.samples for cut in cuts], scan_geometry.SURFACES
    )
    runs = _runs(cuts)
    sets = [_joined(source, run, surface or "sphere") for run in runs]
    freq = frequency_blocks.frequencies(source, hints, _stated(source, runs), len(sets))
    if surface:
        return scan_geometry.near_field(source, hints, freq, sets, surface)
    return components.far_field(source, freq, sets)


def _numbers(record: Record) -> list[float]:
    """The values of a row that holds only numbers; else none."""
    values = [value for value in map(number, record.cells) if value is not None]
    return values if len(values) == len(record.cells) else []


def _is_parameters(line: list[float]) -> bool:
    """Whether this is ``V_INI V_INC V_NUM C ICOMP ICUT NCOMP``, or its first five or six."""
    return (
        (len(line) in (5, 7) or (len(line) == 6 and 0 < line[4] < 12 and line[5] in (1, 2)))
        and all(value.is_integer() for value in (line[2], *line[4:]))
        and line[2] > 0
    )


def _next_parameters(source: TextFile, is_first: bool) -> tuple[Record, list[Record]] | None:
    """The next line of parameters and the lines of text before it; None at the file's end."""
    start = source.position
    text: list[Record] = []
    records = DIALECT.records(source, start, len(source.data))
    for record in islice(records, _LONGEST_TITLE if is_first else 3):
        if text and _is_parameters(_numbers(text[-1])) and not _is_parameters(_numbers(record)):
            line = text.pop()
            # Only the one line of text may look like a row. Anywhere else, it is a row too many.
            has_one_line = len(_numbers(line)) > 5 and source.line_end(start) == line.at
            if is_first or has_one_line or not any(map(_numbers, text)):
                return line, text
            break
        text.append(record)
    else:
        # A line with the frequency may stand above the line of text.
        if (
            len(text) == 3
            and _is_parameters(_numbers(text[2]))
            and not any(map(_numbers, text[:2]))
        ):
            return text[2], text[:2]
    if not text and not is_first:
        return None
    raise source.error(
        "expected a line of text, then V_INI V_INC V_NUM C ICOMP ICUT NCOMP and rows; "
        "the file is cut off, or has more rows than V_NUM announces",
        text[0].at if text else start,
    )


def _next_cut(source: TextFile, is_first: bool) -> _Cut | None:
    if not (found := _next_parameters(source, is_first)):
        return None
    line, text = found
    first, step, count, constant, icomp, *layout = _numbers(line)
    # The short line is known only for polar cuts of theta and phi components.
    icut, ncomp = (*(layout or [_POLAR]), 2)[:2]
    if icut not in (_POLAR, _CONICAL) or (not layout and icomp != 1):
        raise source.error("expected ICUT 1 or 2 as the sixth of seven parameters", line.at)
    if count > 1 and step == 0:
        raise source.error("the step V_INC is zero", line.at)
    basis = components.basis(source, icomp, ncomp, line.at)
    source.position = line.end
    values = components.read_values(source, int(count), int(ncomp))
    varied, fixed = first + step * np.arange(count), np.full(len(values), constant)
    across, phi = (varied, fixed) if icut == _POLAR else (fixed, varied)
    matches = [m for record in text if (m := _FREQUENCY.fullmatch(" ".join(record.cells)))]
    freq = frequency_blocks.in_hertz(*matches[-1].groups()) if matches else None
    return _Cut(GraspRows(across, phi, values, basis, line.at), int(icut), freq)


def _runs(cuts: list[_Cut]) -> list[list[_Cut]]:
    """The cuts of each frequency."""
    # Phi = 360 may close one frequency or open the next. Only the period of the whole file tells.
    starts = [cut.start for cut in cuts]
    places = [(icut, across, round(phi % 360, 6)) for icut, across, phi in starts]
    period = next(
        n
        for n in range(1, len(cuts) + 1)
        if len(cuts) % n == 0
        and all(sorted(places[i : i + n]) == sorted(places[:n]) for i in range(n, len(cuts), n))
    )
    runs: list[dict[tuple[int, float, float], _Cut]] = []
    for i, (start, cut) in enumerate(zip(starts, cuts, strict=True)):
        if i % period == 0 or start in runs[-1]:
            runs.append({})
        runs[-1][start] = cut
    return [list(run.values()) for run in runs]


def _stated(source: TextFile, runs: list[list[_Cut]]) -> list[float]:
    """The frequency of each run of cuts, where its text gives one."""
    for run in runs:
        for cut in run:
            if cut.freq_hz not in (None, run[0].freq_hz):
                raise source.error("this frequency has other cuts than the last", cut.samples.at)
    return [run[0].freq_hz for run in runs if run[0].freq_hz is not None]


def _joined(source: TextFile, run: list[_Cut], surface: str) -> GraspRows:
    first = run[0].samples
    parts = []
    for samples, icut, _ in run:
        if (samples.basis, samples.values.shape[1]) != (first.basis, first.values.shape[1]):
            raise source.error("ICOMP or NCOMP changes within one frequency", samples.at)
        # A polar cut keeps the basis of its own phi through the pole.
        parts.append(samples if icut == _POLAR else components.with_poles_rebuilt(samples, surface))
    across, phi, values = (np.concatenate([part[i] for part in parts]) for i in (0, 1, 2))
    return GraspRows(across, phi, values, first.basis, first.at)


def write(field: FarField | NearField) -> Iterator[str]:
    """The text of a pattern in theta and phi components. The lines of text hold the frequency."""
    icut, cuts = _coverage(lattice.require_far(field, ".cut"))
    for i in progress.track("Writing", range(len(field.freq_hz))):
        for constant, varied, values in cuts:
            step = np.ptp(varied) / max(len(varied) - 1, 1)
            yield f"{_TEXT}{field.freq_hz[i]:.15g} Hz\n"
            yield f" {varied[0]:.16E} {step:.16E} {len(varied)} {constant:.16E} 1 {icut} 2\n"
            yield from components.format_values(values[:, i])


def _coverage(far: FarField) -> tuple[int, list[tuple[float, Reals, Complexes]]]:
    """ICUT, and for each cut its fixed angle, its other angles and its values, (2, F, V_NUM)."""
    # Cuts that ran through the pole are joined again, where that adds the fewest samples.
    ways = sorted(lattice.lattices(far), key=lambda way: abs(way.values[0].size - far.e_phi.size))
    for theta, phi, grid in ways:
        if lattice.is_even(theta) and (len(theta) > 1 or not lattice.is_even(phi)):
            return _POLAR, [(angle, theta, grid[..., j]) for j, angle in enumerate(phi)]
        if lattice.is_even(phi):
            return _CONICAL, [(angle, phi, grid[..., i, :]) for i, angle in enumerate(theta)]
    # Cuts that differ in length or step, such as the rings of an igloo.
    values = np.array([far.e_theta, far.e_phi])
    for icut, fixed, varied in (
        (_POLAR, far.phi_deg, far.theta_deg),
        (_CONICAL, far.theta_deg, far.phi_deg),
    ):
        angles, group = assemble.distinct(fixed)
        rows = np.split(np.lexsort((varied, group)), np.cumsum(np.bincount(group))[:-1])
        # Any one or two samples are evenly spaced, so scattered ones would pass for cuts.
        if len(fixed) > 2 * len(angles) and all(
            lattice.is_even(varied[i]) and np.diff(varied[i]).all() for i in rows
        ):
            return icut, [(a, varied[i], values[..., i]) for a, i in zip(angles, rows, strict=True)]
    raise InputError(f".cut needs evenly spaced cuts or a theta-phi grid; {lattice.ADVICE}")
