"""How adaptive sampling came to its tolerance."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fewfield._support import checks
from fewfield.plots.figures import COLORS, new_figure
from fewfield.sampling.run import Run


def convergence(run: Run, *, ax: Axes | None = None) -> Axes:
    """Draw the estimated error against the number of solves, with the tolerance and the failures.

    Parameters
    ----------
    run : Run
        From `sample_frequency` or `sample_space`.
    ax : Axes, optional
    """
    checks.instance("run", run, Run)
    ax = ax or new_figure().add_subplot()
    # Estimate n was made from n solves. Those of one batch repeat that of its first.
    errors = np.append(run.estimates, run.error)
    is_new = np.append(True, errors[1:] != errors[:-1])
    is_new[-1] = True
    solves = np.flatnonzero(is_new & np.isfinite(errors))
    shown = np.maximum(errors[solves], 1e-6 * run.tol)
    ax.semilogy(solves, shown, "o-", color=COLORS[0], markersize=4, label="estimated worst error")
    ax.axhline(run.tol, color=COLORS[-1], linestyle="--", linewidth=1, label=f"tol = {run.tol:g}")
    if failed := [number for number, reason in enumerate(run._reasons, 1) if reason]:
        foot, frame = [0.03] * len(failed), ax.get_xaxis_transform()
        ax.plot(failed, foot, "x", color=COLORS[1], transform=frame, label="failed solve")
    state = "Converged" if run.converged else "Not converged"
    ax.set(xlabel="solves", ylabel="error", title=f"{state} after {run.n_solves} solves")
    ax.set_xlim(left=0)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(alpha=0.3)
    ax.legend()
    return ax
