"""A least-squares fit by conjugate gradients, stopped by readings that it has not seen."""

from collections.abc import Iterator

import numpy as np

from fewfield._support import progress
from fewfield._support.arrays import Complexes, Mask
from fewfield.linalg.operator import Operator, squared

MOST_STEPS = 400
# The fit ends when this many steps have lowered the error of the unseen readings by under 0.5 dB.
_PATIENCE, _WORTHWHILE = 10, 10 ** (-0.5 / 20)


def iterative_bytes(shape: tuple[int, int]) -> float:
    """The memory that `iterative_fit` takes."""
    return 16.0 * (MOST_STEPS * shape[1] + 40 * sum(shape))


def iterative_fit(operator: Operator, y: Complexes, unseen: Mask) -> tuple[Complexes, Complexes]:
    """Fit all but the `unseen` readings while those improve, and then take them in as well.

    It gives x, and the residual from before they were taken in. Early steps find the strong modes
    and late ones the noise, so stopping does what regularisation would.
    """
    best, best_residual, best_step = np.zeros(operator.shape[1], complex), y, 0
    errors = [np.abs(y[unseen]).mean()]
    for step, (x, residual) in enumerate(_steps(operator, best, y, ~unseen, MOST_STEPS), 1):
        progress.report("Iterating", step, MOST_STEPS + 1)
        error = np.abs(residual[unseen]).mean()
        if error < errors[-1]:
            best, best_residual, best_step = x, residual, step
        errors.append(min(error, errors[-1]))
        if step >= _PATIENCE and errors[-1] > _WORTHWHILE * errors[-1 - _PATIENCE]:
            break
    progress.report("Iterating", 1, 1)

    more = best_step // 3
    for step, (x, _) in enumerate(
        _steps(operator, best, best_residual, np.ones_like(unseen), more)
    ):
        progress.report("Iterating on all readings", step, more)
        best = x
    progress.report("Iterating on all readings", 1, 1)
    return best, best_residual


def _steps(
    operator: Operator, x: Complexes, residual: Complexes, used: Mask, count: int
) -> Iterator[tuple[Complexes, Complexes]]:
    """CGLS on the rows that are used. It yields x, and y - A x on all rows."""
    gradients = np.empty((count, len(x)), complex)
    direction, last_power, first_power = np.zeros_like(x), 1.0, 0.0
    for step in range(count):
        gradient = operator.adjoint(residual * used)
        # Rounding brings old directions back, and each would cost a step to remove again.
        shares = np.einsum("sk,k->s", gradients[:step], gradient.conj()).conj()
        gradient -= np.einsum("s,sk->k", shares, gradients[:step])
        power = squared(gradient).sum()
        first_power = first_power or power
        if power <= 1e-28 * first_power:
            return
        gradients[step] = gradient / np.sqrt(power)
        direction, last_power = gradient + power / last_power * direction, power
        image = operator.forward(direction)
        length = power / squared(image[used]).sum()
        x, residual = x + length * direction, residual - length * image
        yield x, residual
