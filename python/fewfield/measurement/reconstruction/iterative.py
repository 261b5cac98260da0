"""The fit at one frequency of a scan that is too large to factorise.

With no factorisation there are no leverages, so the same steps are taken on made-up readings. The
readings with more noise show how noise becomes residual and error. Those of random currents show
whether the scan determines the field between its samples. Where it does not, their error counts
too, scaled by how the real readings and theirs fare on some positions that are held out.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy

from fewfield._support.arrays import Complexes, Indices, Mask, Reals
from fewfield._support.threads import side_by_side
from fewfield.linalg.cgls import Cgls, Iterated
from fewfield.linalg.operator import gaussians, squared
from fewfield.linalg.outliers import Outliers, confirmed_spikes, spikes
from fewfield.measurement.reconstruction.estimate import CAUTION, Quality, noise_levels
from fewfield.measurement.reconstruction.mistakes import Evidence, iterated_symptoms
from fewfield.measurement.reconstruction.solvers import Outcome
from fewfield.sources.basis import Basis
from fewfield.sources.operators.convolution import Convolution
from fewfield.sources.operators.fastest import fastest
from fewfield.sources.operators.radiation import Currents, Radiation
from fewfield.sources.probes.placement import Probes

_UNSEEN_SHARE, _MOST_UNSEEN = 0.1, 400
_OUTLIER_ROUNDS = 3
# On a plane, J is read far more strongly at grazing angles than M, which would slow the steps.
_ELECTRIC_SCALE = 0.1
_NEIGHBOURS = 12
# Random currents are determined if they err under this times more between the samples than at them.
_DETERMINED = 3.0
# When the steps stop gaining, about this share of the residual is modes that they have not reached.
_UNREACHED = 0.3


def preconditioned(direct: Radiation, n_readings: int) -> Cgls:
    """By the fastest operator. Rows past the readings are only predicted."""
    operator, weights, scales = fastest(direct), np.zeros(direct.shape[0]), np.ones(1)
    if isinstance(operator, Convolution):
        weights[:n_readings] = 1
        scales = np.where(direct.currents.elements.dipoles[2], 1, _ELECTRIC_SCALE)
    else:  # readings that crowd, as at a pole, share one weight
        sites, site = direct.probes[:n_readings].sites
        room = scipy.spatial.KDTree(sites).query(sites, [_NEIGHBOURS])[0][site, 0]
        weights[:n_readings] = np.minimum(room / np.median(room), 1)
    return Cgls(operator, weights, scales)


def _held_out(probes: Probes, seed: int) -> Indices:
    sites, site = probes.sites
    count = min(int(_UNSEEN_SHARE * len(sites)), _MOST_UNSEEN)
    return np.flatnonzero(
        np.isin(site, np.random.default_rng(seed).choice(len(sites), count, replace=False))
    )


def iterated_trial(direct: Radiation, y: Complexes) -> Evidence:
    """For comparing set-ups. With no likelihood at hand, a held-out error stands for it."""
    unseen = _held_out(direct.probes, 0)
    error = np.abs(preconditioned(direct, len(y)).without(unseen).fit(y).residual[unseen]).mean()
    return Evidence(2 * len(y) * np.log(error), len(y), error, 1.0)


@dataclass(frozen=True)
class IterativeSolver:
    """Conjugate gradients on the used elements of a basis, checked at unmeasured `places`."""

    basis: Basis
    freq_hz: float
    places: Probes

    def solve(
        self, probes: Probes, y: Complexes, drop_bad: bool, seed: int, counted: float = 0
    ) -> Outcome:
        """Suspect readings are judged by fitting again without them."""
        currents, count = Currents(self.basis.used, self.freq_hz), len(y)
        whole = sound = preconditioned(Radiation(currents, probes + self.places), count)
        y, bad = np.pad(y, (0, len(self.places))), np.zeros(0, np.intp)
        given = fit = whole.fit(y)
        for _ in range(_OUTLIER_ROUNDS):
            before = np.where(sound.weights, fit.residual, 0)[:count]
            suspects = spikes(before, probes.positions, np.abs(y * sound.weights).max())
            if not len(suspects):
                break
            rest = sound.without(suspects).fit(y)
            after = np.where(sound.weights, rest.residual, 0)[:count]
            if not (kept := confirmed_spikes(suspects, before, after, probes.positions)).any():
                break
            bad, sound = np.union1d(bad, suspects[kept]), sound.without(suspects[kept])
            fit = rest if kept.all() else sound.fit(y)

        rng, unseen = np.random.default_rng(seed), _held_out(probes, seed)
        assess = partial(_uncertainty, y=y, count=count, unseen=unseen, rng=rng, counted=counted)
        judged, errors, variance = assess(final := sound, fit)
        imputed, quality = np.where(sound.weights, y, y - fit.residual)[:count], judged
        residual = imputed - (y - fit.residual)[:count]
        outliers = Outliers(
            bad, imputed, squared(fit.residual[bad]).sum() / (count * judged.noise**2)
        )
        if len(bad) and not drop_bad:
            quality, errors, variance = assess(final := whole, fit := given)
        draws = self.basis.expand_errors(errors[:, None], None, variance, rng).T
        # Each component of the far field of random currents, in any direction.
        moments = np.sum(self.basis.used.dipoles[1] ** 2)
        outside = currents.k / (4 * np.pi) * np.sqrt(variance * moments / 3)
        found = iterated_symptoms(probes, imputed, residual, judged)

        def refitted(changes: Complexes) -> list[Iterated]:
            padded = np.pad(changes, ((0, len(self.places)), (0, 0))).T.copy()
            return [final.fit(each, fit.steps) for each in padded]

        return Outcome(
            self.basis.expand(fit.x),
            draws,
            quality,
            outliers,
            found,
            outside,
            np.where(final.weights, fit.residual, 0)[:count],
            lambda changes: self.basis.expand(np.array([e.x for e in refitted(changes)]).T),
            lambda changes: np.array([e.residual[:count] for e in refitted(changes)]).T,
        )


def _uncertainty(
    cgls: Cgls,
    fit: Iterated,
    y: Complexes,
    count: int,
    unseen: Indices,
    rng: np.random.Generator,
    counted: float,
) -> tuple[Quality, Complexes, float]:
    """The quality of a fit to `count` readings, a draw of its error, and the currents' variance."""
    used, between = cgls.weights > 0, slice(count, None)
    signal, misfit = _rms(y, used), max(_rms(fit.residual, used), 1e-16)
    noise = gaussians(rng, 1, len(y), misfit**2)[0] * used
    currents = gaussians(rng, 1, len(fit.x), 1)[0]
    size = signal / _rms(field := cgls.operator.forward(currents), used)
    with side_by_side(2) as run:
        noisier, random = run(
            [partial(cgls.fit, each, fit.steps) for each in (y + noise, size * field)]
        )
    response = noisier.residual - fit.residual
    gain = misfit / max(_rms(response, used), 1e-3 * misfit)
    errors, variances = (
        gain * (noisier.x - fit.x),
        gain**2 * (squared(response[between]) + misfit**2),
    )

    ones = np.ones(used.sum())
    levels = noise_levels(y[used], fit.residual[used], misfit, ones.take, counted / gain**2)
    if np.ptp(levels) or counted:
        shaped = noise.copy()
        shaped[used] *= levels / misfit
        errors = gain * (cgls.fit(y + shaped, fit.steps).x - fit.x)

    ratio = _DETERMINED * _rms(random.residual, used) / _rms(random.residual, between)
    held_out_error, share = (
        np.inf,
        min(_UNREACHED * misfit / max(_rms(random.residual, used), 1e-300), 1),
    )
    if ratio < 1:
        held = partial(cgls.without(unseen).fit, steps=2 * fit.steps)
        with side_by_side(2) as run:
            real, made_up = run([partial(held, each) for each in (y, size * field + gain * noise)])
        unseen = unseen[used[unseen]]
        held_out_error = np.abs(real.residual[unseen]).mean()
        gaps = np.sqrt(1 - ratio**2) * held_out_error / np.abs(made_up.residual[unseen]).mean()
        variances += gaps**2 * squared(random.residual[between])
        share = max(share * ratio, gaps)
    errors += share * (random.x - size * currents)
    # A residual's mean against its RMS, which is 0.89 for Gaussian noise of one level.
    evenness = np.abs(fit.residual[used]).mean() / misfit
    quality = Quality(
        error=float(CAUTION * np.sqrt(variances.mean()) * evenness),
        noise=gain * misfit,
        peak=float(max(np.abs(y[used]).max(), np.abs(fit.residual[between]).max())),
        unexplained=float(np.sqrt(variances.mean()) / signal),
        gap=float(np.sqrt(variances).mean() * evenness / held_out_error),
        worst=int(variances.argmax()),
    )
    return quality, errors, size**2


def _rms(values: Complexes | Reals, rows: Mask | slice) -> float:
    return float(np.sqrt(np.mean(np.abs(values[rows]) ** 2)))
