"""The powers that go with a modelled pattern, so that its gain is known too.

A power goes through a resonance as sharply as the pattern does. So what is interpolated is the log
of its ratio to whichever of three references leaves the smoothest function: a constant, the
integral of the modelled pattern, or that integral over the share that one port does not reflect.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.storable import Storable, require_array
from fewfield.fields import FarField
from fewfield.surrogates.interpolation.model_selection import search
from fewfield.surrogates.interpolation.packed import Packed
from fewfield.surrogates.interpolation.samples import Samples
from fewfield.surrogates.interpolation.splines import Spline
from fewfield.surrogates.patterns.runs import Runs


class Powers(Storable):
    """The powers `names` at F frequencies, as `logs` over the references `choices` (powers, F).

    For each frequency, `metrics` (K, K) takes coefficients to the integral of their pattern, and
    `s_rows` is its place in S, or -1.
    """

    names: tuple[str, ...]
    metrics: tuple[Complexes, ...]
    s_rows: Indices
    choices: Indices
    logs: Packed

    def __init__(
        self,
        names: tuple[str, ...],
        metrics: tuple[Complexes, ...],
        s_rows: Indices,
        choices: Indices,
        logs: Packed,
    ) -> None:
        require_array("s_rows", s_rows, np.intp, (len(metrics),))
        require_array("choices", choices, np.intp, (len(names), len(metrics)))
        checks.instance("logs", logs, Packed)
        self._freeze(names=names, metrics=metrics, s_rows=s_rows, choices=choices, logs=logs)

    @classmethod
    def fit(cls, runs: Runs, method: str) -> Self | None:
        """For the powers that every run has; None if there are none."""
        known = [far._powers() for far in runs.patterns]
        names = tuple(name for name in known[0] if all(name in powers for powers in known))
        if not names:
            return None
        weights = np.tile(_solid_angles(runs.patterns[0]), 2)
        metrics = tuple((basis * weights) @ basis.conj().T for basis in runs.bases)
        pairs = runs.pairs() if runs.s.shape[2:] == (1, 1) else {}
        s_rows = np.array([pairs.get(row, -1) for row in range(len(metrics))], np.intp)
        plain = np.log([[powers[name] for name in names] for powers in known])
        ratios = plain - _references(metrics, s_rows, runs.coefficients, runs.s)[:, :, None]

        def samples(logs: Reals) -> Samples:
            return Samples(runs.points, logs.reshape(len(logs), -1).astype(complex))

        residuals = [
            Spline.fit(samples(one), 3).loo_values.reshape(one.shape) - one for one in ratios
        ]
        choices = np.linalg.norm(residuals, axis=1).argmin(axis=0)
        smooth = samples(np.choose(choices, ratios))
        ensemble = search(smooth, "auto" if method == "rational" else method)
        return cls(names, metrics, s_rows, choices, Packed.of([ensemble]))

    def __call__(
        self, unit: Reals, coefficients: Sequence[Complexes], s: Complexes | None
    ) -> dict[str, Reals]:
        """Each power (M, F) in watts, at points (M, D) with these patterns and S."""
        references = _references(self.metrics, self.s_rows, coefficients, s)[:, :, None]
        logs = self.logs(unit).real.reshape(len(unit), *self.choices.shape)
        watts = np.exp(np.clip(logs + np.choose(self.choices, references), -600, 600))
        return dict(zip(self.names, watts.swapaxes(0, 1), strict=True))


def _solid_angles(far: FarField) -> Reals:
    """Those of the samples; in a cut, which has none, equal weights serve."""
    angles = far._coverage.solid_angles
    return angles if angles.any() else np.ones(len(angles))


def _references(
    metrics: Sequence[Complexes],
    s_rows: Indices,
    coefficients: Sequence[Complexes],
    s: Complexes | None,
) -> Reals:
    """The logs (3, M, F) of the references."""
    pairs = zip(coefficients, metrics, strict=True)
    integrals = np.transpose([np.vecdot(one, one @ metric).real for one, metric in pairs])
    taken = np.ones_like(integrals)
    if s is not None and (known := s_rows >= 0).any():
        taken[:, known] -= np.abs(s[:, s_rows[known], 0, 0]) ** 2
    references = [np.ones_like(integrals), integrals, integrals / np.maximum(taken, 1e-9)]
    return np.log(np.maximum(references, 1e-200))
