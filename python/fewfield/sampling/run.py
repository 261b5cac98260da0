"""The outcome of adaptive sampling."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Reals
from fewfield._support.storable import Storable, require_array
from fewfield.surrogates.patterns.surrogate import Surrogate


class Run(Storable):
    """A model, and how it was come by.

    Attributes
    ----------
    model : Surrogate
    converged : bool
        False if the run ended on its budget.
    error : float
        The estimate of the worst relative error of the pattern and absolute error of S.
    tol : float
    estimates : ndarray, shape (n_solves,)
        That estimate when each solve was chosen; infinite until there was one.
    """

    model: Surrogate
    converged: bool
    error: float
    tol: float
    estimates: Reals
    _points: Reals
    _reasons: tuple[str, ...]  # empty for a good solve

    @classmethod
    def _restore(cls, **saved: Any) -> Self:
        checks.instance("model", saved["model"], Surrogate)
        shape = len(saved["_reasons"]), len(saved["model"].bounds)
        require_array("points", saved["_points"], np.float64, shape)
        return cls._adopt(saved)

    @property
    def n_solves(self) -> int:
        """All of them, with those that failed and those that a journal held."""
        return len(self._points)

    @property
    def parameters(self) -> dict[str, Reals]:
        """The value (n_solves,) of each parameter in each solve, in the order of asking."""
        return dict(zip(self.model.bounds, self._points.T, strict=True))

    @property
    def failures(self) -> list[tuple[dict[str, float], str]]:
        """The parameters of each failed solve, and the reason."""
        pairs = zip(self._points, self._reasons, strict=True)
        return [(self.model._space.named(point), reason) for point, reason in pairs if reason]

    def __repr__(self) -> str:
        state = "converged" if self.converged else "not converged"
        failed = f" ({len(self.failures)} failed)" if self.failures else ""
        return f"<Run: {state} after {self.n_solves} solves{failed}; error {self.error:.2g}>"


def in_words(parameters: Mapping[str, float]) -> str:
    """Such as ``length = 0.5, gap = 0.01``."""
    return ", ".join(f"{name} = {value:g}" for name, value in parameters.items())
