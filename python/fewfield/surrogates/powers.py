"""The powers that go with a modelled pattern, so that its gain is known too."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Complexes, Mask, Reals
from fewfield._support.storable import Storable, require_array
from fewfield.surrogates.interpolants import search
from fewfield.surrogates.packed import Packed
from fewfield.surrogates.runs import Runs
from fewfield.surrogates.samples import Samples
from fewfield.surrogates.splines import Spline


class Powers(Storable):
    """The logs of the powers `names` at F frequencies.

    Where `scaled` (powers, F) says so, a power is first divided by the squared norm of the pattern:
    that ratio stays smooth through a resonance.
    """

    _saved = ("names", "scaled", "logs")
    names: tuple[str, ...]
    scaled: Mask
    logs: Packed

    def __init__(self, names: tuple[str, ...], scaled: Mask, logs: Packed) -> None:
        require_array("scaled", scaled, np.bool_, (len(names), None))
        checks.instance("logs", logs, Packed)
        self._freeze(names=names, scaled=scaled, logs=logs)

    @classmethod
    def fit(cls, runs: Runs, coefficients: Sequence[Complexes], method: str) -> Self | None:
        """For the powers that every run has; None if there are none."""
        known = [far._powers() for far in runs.patterns]
        names = tuple(name for name in known[0] if all(name in powers for powers in known))
        if not names:
            return None
        plain = np.log([[powers[name] for name in names] for powers in known])
        ratios = plain - _log_squares(coefficients)

        def samples(logs: Reals) -> Samples:
            return Samples(runs.points, logs.reshape(len(logs), -1).astype(complex))

        def roughness(logs: Reals) -> Reals:
            misses = Spline.fit(samples(logs), 3).left_out.reshape(logs.shape) - logs
            return np.linalg.norm(misses, axis=0)

        scaled = roughness(ratios) < roughness(plain)
        smooth = samples(np.where(scaled, ratios, plain))
        committee = search(smooth, "auto" if method == "rational" else method)
        return cls(names, scaled, Packed.of([committee]))

    def __call__(self, unit: Reals, coefficients: Sequence[Complexes]) -> dict[str, Reals]:
        """Each power (M, F) in watts, at points (M, D) with these patterns."""
        logs = self.logs(unit).real.reshape(len(unit), *self.scaled.shape)
        watts = np.exp(np.clip(logs + self.scaled * _log_squares(coefficients), -600, 600))
        return dict(zip(self.names, watts.swapaxes(0, 1), strict=True))


def _log_squares(coefficients: Sequence[Complexes]) -> Reals:
    """Of the norms of patterns, F times (M, K), as (M, 1, F)."""
    norms = np.transpose([np.linalg.norm(one, axis=1) for one in coefficients])
    return 2 * np.log(np.maximum(norms, 1e-100))[:, None]
