"""Choosing the delay, order and interpolant of a network surrogate by its error in S."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from fewfield._support import progress
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import FewfieldError
from fewfield.surrogates.interpolation import model_selection
from fewfield.surrogates.interpolation.ensemble import Ensemble
from fewfield.surrogates.interpolation.samples import GRID_DECIMALS, Samples
from fewfield.surrogates.networks.barycentric import Barycentric
from fewfield.surrogates.networks.macromodel import lowest_order, rising_orders
from fewfield.surrogates.networks.root_models import (
    SampledNetwork,
    joint_roots,
    separate_roots,
    trends,
)

# Of the largest |S|. Orders that cannot fit one run this well are not worth interpolating.
_ROUGH = 3e-2
EXACT = 1e-7
# In radians at the top of the band.
_DELAY_MARGIN = 1.0
# What a more elaborate model must gain, and how many orders in a row may fail to.
_GAIN = 0.8
_PATIENCE = 3
_MOST_KRIGED = 150
_TASK = "Choosing the order"


class Candidate(NamedTuple):
    """Root models (P, 1 + K, 1 + R), their interpolant, and its worst residual (P,) at each run."""

    form: Barycentric
    roots: Reals
    interpolant: Ensemble
    residuals: Reals

    @property
    def score(self) -> float:
        """The mean residual, since the worst is nearly always an extrapolation to a corner."""
        return float(self.residuals.mean())


def scout(
    points: Reals, runs: Sequence[SampledNetwork], orders: list[int]
) -> tuple[list[int], Reals]:
    """The orders worth trying, and the delay as a constant and slopes (1 + D,) over the box."""
    plane = np.column_stack([np.ones(len(points)), points])
    centered = np.column_stack([plane[:, 0], points - 0.5])
    far_apart = scipy.linalg.qr(centered.T, mode="r", pivoting=True)[1][: plane.shape[1]]
    fits = [
        lowest_order(s, values, list(rising_orders(orders[-1])), _ROUGH * np.abs(values).max())
        for s, values in (runs[row] for row in far_apart)
    ]
    needed = [len(fit.poles) for fit in fits]
    delay = np.zeros(plane.shape[1])
    if all(fit.delay for fit in fits):
        delay = np.linalg.lstsq(plane[far_apart], [fit.delay for fit in fits])[0]
        # Poles can add to a delay, but stable ones cannot take from it.
        delay[0] -= _DELAY_MARGIN
    return [order for order in orders if order >= min(needed)], delay


def search(
    points: Reals, runs: Sequence[SampledNetwork], orders: list[int], method: str
) -> Candidate:
    """The best candidate: first the order and roots, under one interpolant; then the others."""
    n_cells = np.prod([float(len(np.unique(along.round(GRID_DECIMALS)))) for along in points.T])
    # Off a grid, splines are too rough to tell good roots from better ones.
    quick = "spline" if n_cells <= len(points) or len(points) > _MOST_KRIGED else "kriging"
    quick = method if method in ("linear", "spline") else quick
    low = runs[0].s[0].imag
    best, idle, alone = None, 0, True
    for order in progress.track(_TASK, orders):
        form, rivals = Barycentric(low, order), list[Candidate]()
        for trend in trends(points, order):
            rivals.append(_judge(form, joint_roots(form, runs, trend), points, runs, quick))
            if rivals[-1].score < EXACT or (
                len(rivals) > 1 and rivals[-1].score > rivals[-2].score
            ):
                break
        if alone or not rivals:
            rivals.append(_judge(form, separate_roots(form, runs), points, runs, quick))
            # Once separate fits are limited by interpolation, or outdone, more poles only wander.
            least = min(residuals(form, rivals[-1].roots, runs).mean(), *(r.score for r in rivals))
            alone = least > 0.3 * rivals[-1].score
        winner = min(rivals, key=lambda rival: rival.score)
        idle += 1
        if best is None or winner.score < _GAIN * best.score:
            best, idle = winner, 0
        if best.score < EXACT or idle == _PATIENCE:
            progress.report(_TASK, len(orders), len(orders))
            break
    assert best is not None
    if method == quick:
        return best
    if method != "auto":
        return _judge(best.form, best.roots, points, runs, method)
    for other in model_selection.METHODS:
        if other not in ("auto", quick) and best.score > EXACT:
            # A method may refuse these points as too few.
            with suppress(FewfieldError):
                rival = _judge(best.form, best.roots, points, runs, other)
                best = rival if rival.score < _GAIN * best.score else best
    return best


def _judge(
    form: Barycentric, roots: Reals, points: Reals, runs: Sequence[SampledNetwork], method: str
) -> Candidate:
    samples = Samples(points, roots.reshape(len(roots), -1).astype(complex))
    interpolant = model_selection.search(samples, method)
    loo_values = as_weights(form, interpolant.loo_values)
    return Candidate(form, roots, interpolant, residuals(form, loo_values, runs))


def as_weights(form: Barycentric, interpolated: Complexes) -> Reals:
    """An interpolant's values (M, ...) as weights (M, 1 + K, 1 + R)."""
    return interpolated.real.reshape(len(interpolated), form.order + 1, -1)


def residuals(form: Barycentric, weights: Reals, runs: Sequence[SampledNetwork]) -> Reals:
    """The worst error in S (P,) of the stable model that each run's weights give."""
    pairs = zip(weights, runs, strict=True)
    return np.array(
        [form.fractions(w).error(*run) if np.isfinite(w).all() else np.inf for w, run in pairs]
    )
