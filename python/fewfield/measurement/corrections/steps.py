"""Which corrections a reconstruction makes, and what each step gives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Complexes
from fewfield._support.errors import InputError, keyword
from fewfield.sources.source import Source, require_source

TERM_OF = {"drift": "drift", "channels": "imbalance", "leakage": "leakage"}
"""Each correction of the receiver, and the term of the budget that holds what it leaves."""
NAMES = *TERM_OF, "spacing"


class Corrected(NamedTuple):
    """What a step makes of the readings at one frequency."""

    listed: Complexes
    changes: dict[str, Complexes]
    """By term (M, n): errors of the distinct readings that are left, and add in quadrature."""
    found: dict[str, float]
    error: float = 0.0
    """A mean error of the readings that a fit to them cannot show."""
    doubt: str = ""
    """Why the result may be wrong, if it may."""


@dataclass(frozen=True)
class Corrections:
    """The arguments of `reconstruct` that have these names."""

    correct: tuple[str, ...] = ()
    disturbances: tuple[Source, ...] = ()
    phaseless: bool = False

    @classmethod
    def checked(
        cls,
        correct: str | Iterable[str] | None,
        disturbances: Source | Sequence[Source] | None,
        phaseless: bool,
    ) -> Self:
        """From the arguments as a user may give them."""
        checks.instance("phaseless", phaseless, bool, np.bool_)
        names = {checks.choice(keyword("correct"), name, NAMES) for name in _listed(correct)}
        for each in (others := _listed(disturbances)):
            require_source(f"each of {keyword('disturbances')}", each)
        if phaseless and (names or others):
            raise InputError(
                f"{keyword('correct' if names else 'disturbances')} needs the phase, so it does "
                f"not go with {keyword('phaseless=True')}"
            )
        return cls(tuple(name for name in NAMES if name in names), others, bool(phaseless))

    @property
    def of_the_receiver(self) -> tuple[str, ...]:
        """Those that change the readings alone."""
        return tuple(name for name in self.correct if name in TERM_OF)

    @property
    def keep_the_operator(self) -> bool:
        """Whether scans at the same positions can share a preparation."""
        return not (self.disturbances or self.phaseless or "spacing" in self.correct)


def _listed(given: Any) -> tuple[Any, ...]:
    if given is None:
        return ()
    return tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
