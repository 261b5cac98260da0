"""Solver runs, checked against each other and laid out frequency by frequency."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fewfield._support import checks, memory, progress
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.errors import InputError, LimitError
from fewfield.fields import FarField
from fewfield.fields.interpolation import frequency
from fewfield.fields.interpolation.circle import TOLERANCE_DEG
from fewfield.linalg.modes import thin_svd
from fewfield.surrogates.repeats import distinct_rows, first_equal_rows
from fewfield.surrogates.response import Response
from fewfield.surrogates.space import Space

MOST_RUNS = 3000


class Runs:
    """Responses at distinct points (P, D) of the unit box.

    Attributes
    ----------
    frequency_axis : int or None
        The parameter that is the frequency of each run, if one is.
    hertz : float
        The unit of that parameter.
    """

    def __init__(self, space: Space, points: Reals, responses: Sequence[Response]) -> None:
        if len(responses) > MOST_RUNS:
            raise LimitError(f"a surrogate takes at most {MOST_RUNS} runs, not {len(responses)}")
        for row, response in enumerate(responses):
            checks.instance(f"responses[{row}]", response, Response)
            if difference := mismatch(responses[0], response):
                raise InputError(f"responses[{row}] {difference} responses[0]; all must be alike")
        self.space, self.first = space, responses[0]
        self.frequency_axis, self.hertz = _frequency_parameter(space, points, responses)
        kept = _distinct(points, responses)
        self.points = points[kept]
        self.patterns = [far for row in kept if (far := responses[row].far_field) is not None]
        self.s: Complexes = np.array([responses[row].s for row in kept if self.first.s is not None])

    @property
    def bases(self) -> list[Complexes]:
        """The CBFPs (K, 2 N) at each frequency of the patterns."""
        return [basis for basis, _ in self._expansions]

    @property
    def coefficients(self) -> list[Complexes]:
        """Those (P, K) of the runs, at each frequency of the patterns."""
        return [coefficients for _, coefficients in self._expansions]

    @cached_property
    def _expansions(self) -> list[tuple[Complexes, Complexes]]:
        if not self.patterns:
            return []
        n_freq, count = self.patterns[0].e_theta.shape
        memory.require(
            32.0 * (n_freq + 2) * count * len(self.patterns),
            "the basis of these patterns",
            "use fewer directions or frequencies",
        )
        return [self._expand(row) for row in progress.track("Finding bases", range(n_freq))]

    def _expand(self, row: int) -> tuple[Complexes, Complexes]:
        count = len(self.patterns[0].theta_deg)
        stack = np.empty((len(self.patterns), 2 * count), complex)
        for line, far in zip(stack, self.patterns, strict=True):
            line[:count], line[count:] = far.e_theta[row], far.e_phi[row]
        left, values, basis = thin_svd(stack, 1e-12, by_gram=True)
        return basis, left * values

    def pairs(self) -> dict[int, int]:
        """For each frequency of the patterns that S has too, its place among those of S."""
        far, s_freq = self.first.far_field, self.first.s_freq_hz
        if far is None or s_freq is None:
            return {}
        same = np.isclose(far.freq_hz[:, None], s_freq, rtol=frequency.TOLERANCE, atol=0)
        return {int(row): int(s_row) for row, s_row in np.argwhere(same)}


def mismatch(first: Response, other: Response) -> str:
    """How `other` is unlike `first`, or nothing. A single frequency may differ."""
    a, b = first.far_field, other.far_field
    if (a is None) != (b is None) or (first.s is None) != (other.s is None):
        return "does not hold the same parts (pattern, S) as"
    if a is not None and b is not None:
        if not (_same_angles(a.theta_deg, b.theta_deg) and _same_angles(a.phi_deg, b.phi_deg)):
            return "has other directions than"
        if not _same_band(a.freq_hz, b.freq_hz):
            return "has a pattern at other frequencies than"
    if first.s is not None and other.s is not None:
        if first.s.shape != other.s.shape:
            return f"has S of shape {other.s.shape}, against {first.s.shape} in"
        if not _same_band(first.s_freq_hz, other.s_freq_hz):
            return "has S at other frequencies than"
        if not np.allclose(np.asarray(first.z0_ohm), np.asarray(other.z0_ohm)):
            return "has another reference impedance than"
    return ""


def _same_angles(a: Reals, b: Reals) -> bool:
    return a.shape == b.shape and bool(np.abs(a - b).max() <= TOLERANCE_DEG)


def _same_band(a: Reals | None, b: Reals | None) -> bool:
    if a is None or b is None:
        return a is b
    return len(a) == len(b) and (len(a) == 1 or np.allclose(a, b, frequency.TOLERANCE, 0))


def _bands(response: Response) -> list[Reals]:
    far: FarField | None = response.far_field
    both = (None if far is None else far.freq_hz, response.s_freq_hz)
    return [band for band in both if band is not None]


def _frequency_parameter(
    space: Space, points: Reals, responses: Sequence[Response]
) -> tuple[int | None, float]:
    first = responses[0]
    single = all(len(band) == 1 for band in _bands(first)) and (
        first.s is None or len(first.s) == 1
    )
    if not _bands(first):
        named = single and "freq_hz" in space.names
        return space.names.index("freq_hz") if named else None, 1.0
    freq = np.array([[band[0] for band in _bands(response)] for response in responses])
    if np.allclose(freq, freq[0], frequency.TOLERANCE, 0):
        return None, 1.0
    for axis, values in enumerate(space.from_unit(points).T):
        if single and values.min() > 0:
            hertz = float(np.median(freq[:, 0] / values))
            # NEC-2 and some other solvers print a frequency with five digits.
            if np.allclose(freq, hertz * values[:, None], 1e-4, 0):
                unit = 10.0 ** round(np.log10(hertz))
                return axis, unit if abs(hertz / unit - 1) < 1e-4 else hertz
    raise InputError(
        "the responses are at different frequencies; give them the same ones, or give each one "
        "frequency and list it among the parameters"
    )


def _distinct(points: Reals, responses: Sequence[Response]) -> Indices:
    if len(np.unique(first_equal_rows(points))) == len(points):
        return np.arange(len(points))

    def numbers(response: Response) -> Complexes:
        far = response.far_field
        parts = ([] if far is None else [far.e_theta, far.e_phi]) + [response.s]
        return np.concatenate([part.ravel() for part in parts if part is not None])

    return distinct_rows(points, np.array([numbers(one) for one in responses]), "responses")
