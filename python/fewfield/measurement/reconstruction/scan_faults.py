"""Faults of the scan itself, which no other choice of sources would mend.

Each function warns of one, and says whether it did.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fewfield._support import text
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.errors import keyword, warn
from fewfield.fields.geometry import scanners
from fewfield.measurement.budget.range_errors import RangeErrors
from fewfield.sources.probes.placement import Probes

# Less drift than this is counted in the budget, and is no cause for a warning.
_DRIFT_DEG, _DRIFT_DB = 2.0, 0.3
_FEWEST_LINES, _SHORTEST_LINE = 3, 5
# A scan that stops within the first of the peak, and began under the second, has missed half.
_STRONG_END, _WEAK_START = 0.5, 0.15


def warn_of_no_phase(probes: Probes, freq_hz: Reals, readings: Sequence[Complexes]) -> bool:
    """A ring round a small antenna may truly have one phase; a scan of an area cannot."""
    alike = all(np.abs(y.sum()) > (1 - 1e-9) * np.abs(y).sum() for y in readings)
    if probes.far or not alike or np.linalg.matrix_rank(probes.positions) < 3:
        return False
    warn(
        "no_phase",
        "all readings have the same phase, so it seems not to have been measured; the pattern "
        "is wrong whatever the sources: give amplitude and phase, or magnitudes on two surfaces "
        f"with {keyword('phaseless=True')}",
        freq_hz=freq_hz,
    )
    return True


def warn_of_an_abort(listed: Probes, freq_hz: Reals, levels: Reals, filled: int) -> bool:
    """From the order of the rows, their magnitudes, and how many at the end are the same."""
    sign, lines = "", _lines(listed)
    if lines is not None:
        lengths, peak = np.diff(lines), levels.max()
        first, last = levels[: lines[1]].max(), levels[lines[-2] : lines[-1]].max()
        if (
            filled >= max(lengths[0], _SHORTEST_LINE)
            and not listed.far
            and levels[-1] < 1e-9 * peak
        ):
            sign = f"its last {filled:,} rows are zero; remove them"
        elif lengths[-1] < lengths[0]:
            sign = f"its last line has {lengths[-1]} of {lengths[0]} rows"
        elif last > _STRONG_END * peak and first < _WEAK_START * peak:
            flat = not listed.far and scanners.is_planar(listed.positions)
            sign = "its last line still holds the beam, unless the antenna is off centre" * flat
    if sign:
        warn(
            "scan_aborted",
            f"the scan seems to have been aborted: {sign}; the pattern is unknown towards the part "
            "that is missing, so measure the rest",
            freq_hz=freq_hz,
        )
    return bool(sign)


def warn_of_drift(
    freq_hz: Reals, measured: Sequence[Mapping[str, float]], stated: RangeErrors
) -> bool:
    """Unless it is slight, or within two deviations of what the user has stated."""
    deg, db = (np.array([m.get(name, 0) for m in measured]) for name in ("drift_deg", "drift_db"))
    large = (deg > max(_DRIFT_DEG, 2 * stated.drift_deg)) | (
        db > max(_DRIFT_DB, 2 * stated.drift_db)
    )
    if large.any():
        remedy = keyword('correct="drift"')
        warn(
            "drift",
            f"at {text.band(freq_hz[large])} repeated points disagree: the readings drift by up to "
            f"{deg.max():.1f} deg and {db.max():.2f} dB during the scan, which may tilt the beam; "
            f"the far-field error counts it: take it out with {remedy}, or accept it with "
            + keyword("drift_deg"),
            freq_hz=freq_hz[large],
            drift_deg=deg[large],
            drift_db=db[large],
        )
    return bool(large.any())


def _lines(listed: Probes) -> Indices | None:
    """The first row of each line of a raster, and the number of rows; None for another path."""
    sites, site = listed.sites
    kind = "spherical" if listed.far else scanners.recognise(sites)
    coordinates = scanners.scanner_axes(kind, sites).coordinates[site]
    for slow in coordinates.T if kind != "free" else ():
        starts = np.flatnonzero(np.abs(np.diff(slow, prepend=np.inf)) > 1e-3 * np.ptp(slow))
        lengths = np.diff(lines := np.append(starts, len(slow)))
        at_pole = kind == "spherical" and np.hypot(*sites[site[-1], :2]) < 1e-9
        revisit = site[-1] in site[: starts[-1]] and np.ptp(site[starts[-1] :]) == 0
        if (
            len(starts) > _FEWEST_LINES
            and lengths[0] >= _SHORTEST_LINE
            and np.ptp(lengths[:-1]) == 0
        ):
            return None if at_pole or revisit else lines
    return None
