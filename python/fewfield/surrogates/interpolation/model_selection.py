"""Choosing an interpolant by cross-validation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from functools import cache
from typing import TypeVar

import numpy as np

from fewfield._support.arrays import Complexes
from fewfield._support.errors import InputError
from fewfield._support.threads import use_threads
from fewfield.surrogates.interpolation.aaa import MOST_NODES, Aaa
from fewfield.surrogates.interpolation.ensemble import Ensemble, probes, score
from fewfield.surrogates.interpolation.interpolant import Interpolant
from fewfield.surrogates.interpolation.rational import Rational
from fewfield.surrogates.interpolation.rational_kriging import RationalKriging
from fewfield.surrogates.interpolation.samples import Samples
from fewfield.surrogates.interpolation.splines import Spline

METHODS = ("auto", "linear", "spline", "kriging", "rational")
T = TypeVar("T")

_LADDER = (0, 1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 31, 38, 46, 56, 68, 82)
# The climb ends after so many rungs that gain nothing, once a fit is good at all.
_PATIENCE, _GOOD = 3, 0.01
_STARTS = 4
# Where a quotient beats a spline by this much, Kriging is tried only over a denominator.
_FAR_BETTER = 20
_WORTH_THREADS = 800
_MOVES = ((1, 0), (0, 1), (1, 1), (-1, 0), (0, -1), (-1, -1), (-1, 1))


def small_products(count: int) -> AbstractContextManager[None]:
    """A search on few points makes many small products, which threads would only slow."""
    return use_threads(1 if count < _WORTH_THREADS else None)


def search(samples: Samples, method: str, companions: Sequence[Complexes] = ()) -> Ensemble:
    """Try every form that `method` allows, with the `companions` that help most, if any do."""
    with np.errstate(all="ignore"):
        starts: list[tuple[int, int]] = []
        if companions and method in ("auto", "rational") and (alone := _polynomials(samples)):
            choices = [
                samples,
                *(
                    replace(samples, companions=one, companion_kind=kind)
                    for kind, one in enumerate(companions)
                ),
            ]
            samples = min(choices, key=lambda choice: _least_score(alone[:2], choice))
            starts = [fit.degrees for fit in alone[:_STARTS]]
        ensemble = Ensemble.select(_candidates(samples, method, starts), samples)
    if ensemble is None:
        raise InputError(
            f"{len(samples.points)} runs are too few, or too badly placed, for "
            f"the method {method!r}; add runs, or use 'auto'"
        )
    return ensemble


def follow(samples: Samples, forms: Iterable[Interpolant]) -> Ensemble | None:
    """Try only the forms that suited samples like these, which is far quicker."""
    with np.errstate(all="ignore"):
        return Ensemble.select(_refits(forms, samples), samples)


def grow(samples: Samples, forms: Sequence[Interpolant]) -> Ensemble | None:
    """As `follow`, and the degrees may move, since more samples support higher ones."""
    with np.errstate(all="ignore"):
        fits = _refits([form for form in forms if not isinstance(form, Rational | Aaa)], samples)
        starts = [form.degrees for form in forms if isinstance(form, Rational)]
        polynomials = _polynomials(samples, starts)
        return Ensemble.select([*fits, *polynomials, *_aaa(samples, polynomials)], samples)


def _least_score(forms: Iterable[Interpolant], samples: Samples) -> float:
    return min((score(fit, samples) for fit in _refits(forms, samples)), default=np.inf)


def _refits(forms: Iterable[Interpolant], samples: Samples) -> list[Interpolant]:
    return [fit for form in forms if (fit := _unless_singular(form.refit, samples))]


def _unless_singular(fit: Callable[..., T | None], *arguments: object) -> T | None:
    with suppress(np.linalg.LinAlgError):
        return fit(*arguments)
    return None


def _candidates(
    samples: Samples, method: str, starts: Sequence[tuple[int, int]]
) -> Iterator[Interpolant]:
    constant = (samples.values == samples.values[0]).all()
    if method in ("auto", "linear") or constant:
        yield Spline.fit(samples, 1)
    if constant:
        return
    polynomials = _polynomials(samples, starts) if method in ("auto", "rational") else []
    resonant = False
    if method in ("auto", "spline"):
        yield (spline := Spline.fit(samples, 3))
        if polynomials and polynomials[0].denominator.degree:
            resonant = _FAR_BETTER * score(polynomials[0], samples) < score(spline, samples)
    if method in ("auto", "kriging") and not resonant:
        for kind in ("matern52", "gaussian"):
            if fit := _unless_singular(RationalKriging.search, samples, kind):
                yield fit
    if polynomials:
        yield from polynomials
        if quotients := [fit for fit in polynomials if fit.denominator.degree]:
            yield from _krigings(samples, quotients[0])
        yield from _aaa(samples, polynomials)


def _aaa(samples: Samples, polynomials: Sequence[Rational]) -> Iterator[Aaa]:
    if samples.points.shape[1] == 1 and polynomials:
        middle = max(polynomials[0].degrees) + 1
        sizes = {min(MOST_NODES, round(middle * share)) for share in (0.6, 0.8, 1, 1.2)}
        with suppress(np.linalg.LinAlgError):
            yield from Aaa.fits(samples, sizes)


def _polynomials(samples: Samples, starts: Sequence[tuple[int, int]] = ()) -> list[Rational]:
    """Walk downhill from the best of `starts`, or of a ladder of degrees. The best comes first."""
    tried: dict[tuple[int, int], tuple[float, Rational | None]] = {}

    def attempt(numerator: int, denominator: int) -> float:
        if (numerator, denominator) not in tried and min(numerator, denominator) >= 0:
            fit = _unless_singular(Rational.fit, samples, (numerator, denominator))
            tried[numerator, denominator] = (score(fit, samples) if fit else np.inf, fit)
        return tried.get((numerator, denominator), (np.inf,))[0]

    best, idle = np.inf, 0
    for degrees in starts:
        attempt(*degrees)
    for degree in () if starts else _LADDER:
        error = attempt(degree + 1 + degree // 5, degree)
        if not np.isfinite(error):
            error = attempt(degree, degree)
        best, idle = (error, 0) if error < best else (best, idle + 1)
        if idle >= _PATIENCE and (best < _GOOD or not np.isfinite(error)):
            break

    @cache
    def is_sound(degrees: tuple[int, int]) -> bool:
        fit = tried[degrees][1]
        return fit is not None and fit.weak_points(probes(samples.points.shape[1])) is not None

    def centers() -> set[tuple[int, int]]:
        """The best, and the best with no pole in the box, which may lie elsewhere."""
        ranked = sorted(tried, key=lambda degrees: tried[degrees][0])
        return {ranked[0], next(filter(is_sound, ranked), ranked[0])}

    visited: set[tuple[int, int]] = set()
    while waiting := sorted(centers() - visited):
        visited.add(center := waiting[0])
        stride = 1 + max(center) // 16
        for up, down in _MOVES:
            attempt(center[0] + stride * up, center[1] + stride * down)
    return [fit for _, fit in sorted(tried.values(), key=lambda pair: pair[0]) if fit]


def _krigings(samples: Samples, guide: Rational) -> Iterator[RationalKriging]:
    if not (
        first := _unless_singular(RationalKriging.search, samples, "gaussian", guide.denominator)
    ):
        return
    yield first
    for degree in (first.denominator.degree - 1, first.denominator.degree + 1):
        if degree and (fit := _unless_singular(first.refit, samples, degree)):
            yield fit
