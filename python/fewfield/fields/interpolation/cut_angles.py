"""The directions of polar and conical cuts through a layout."""

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Reals
from fewfield._support.errors import InputError
from fewfield.fields.geometry import spherical
from fewfield.fields.interpolation import circle
from fewfield.fields.interpolation.circle import TOLERANCE_DEG
from fewfield.fields.interpolation.coverage import Coverage
from fewfield.fields.interpolation.patch import is_pole


def directions(
    coverage: Coverage, phi_deg: float | None, theta_deg: float | None, step_deg: float | None
) -> tuple[Reals, Reals]:
    """Theta and phi, each (M,), of the covered part of the cut at the one angle that is given."""
    if step_deg is not None:
        step_deg = checks.positive("step_deg", step_deg)
    elif not coverage.is_grid:
        step_deg = _round_down(coverage.step_deg)
    if phi_deg is not None and theta_deg is None:
        return _polar(coverage, checks.number("phi_deg", phi_deg), step_deg)
    if theta_deg is not None and phi_deg is None:
        return _conical(coverage, checks.number("theta_deg", theta_deg), step_deg)
    raise InputError("give either phi_deg, for a polar cut, or theta_deg, for a conical one")


def _polar(coverage: Coverage, phi_deg: float, step_deg: float | None) -> tuple[Reals, Reals]:
    half = np.unique(coverage.distinct[0]) if step_deg is None else _multiples(step_deg, 180)
    theta = np.union1d(half, -half[half > 0])
    phi = np.full(len(theta), phi_deg)
    covered = coverage.covers(theta, phi)
    # The poles lie in every plane, so alone they make no cut.
    if is_pole(theta[covered]).all():
        raise _missed("phi_deg", phi_deg)
    # Where the cut reaches the south pole from one side only, that is its one end.
    for end, beside in ((0, 1), (-1, -2)):
        covered[end] &= covered[beside] or not is_pole(theta[end])
    return theta[covered], phi[covered]


def _conical(coverage: Coverage, theta_deg: float, step_deg: float | None) -> tuple[Reals, Reals]:
    if step_deg is None:
        rings, planes = coverage.distinct
        on = np.abs(rings - abs(theta_deg)) <= TOLERANCE_DEG
        if on.sum() < 2:
            levels, counts = np.unique(rings, return_counts=True)
            on = rings == levels[counts.argmax()]
        phi = np.sort((planes[on] + 180 * (theta_deg < 0)) % 360)
    else:
        phi = _multiples(step_deg, 360 - TOLERANCE_DEG)
    phi = phi[coverage.covers(np.full(len(phi), theta_deg), phi)]
    if not len(phi):
        raise _missed("theta_deg", theta_deg)
    # A sector across phi = 0 stays in one piece, and starts below zero.
    gaps = circle.gaps(phi)
    if gaps.max() > 2 * max(gaps[-1], np.median(gaps)):
        phi = np.sort(np.where(phi > phi[gaps.argmax()], phi - 360, phi))
    return np.full(len(phi), theta_deg), phi


def _multiples(step_deg: float, last_deg: float) -> Reals:
    spherical.require_directions(360 / step_deg)
    return np.minimum(np.arange(int(last_deg / step_deg + 1e-9) + 1) * step_deg, last_deg)


def _round_down(step_deg: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = 10 ** np.floor(np.log10(step_deg))
    return float(max(n for n in (1, 2, 5) if n == 1 or n * decade <= step_deg) * decade)


def _missed(name: str, angle_deg: float) -> InputError:
    return InputError(
        f"the cut at {name} {angle_deg:g} lies outside what the samples cover, and holes and the "
        "space between cuts are not filled in; choose a cut among the samples"
    )
