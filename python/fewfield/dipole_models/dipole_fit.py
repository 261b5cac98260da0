"""Fitting dipoles to the complex patterns of array elements."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from fewfield._support import checks, memory, progress
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield._support.errors import InputError, warn
from fewfield._support.threads import use_threads
from fewfield.dipole_models.centering import Trial, phase_centers_m, some_elements
from fewfield.dipole_models.dipole_model import DipoleModel
from fewfield.fields import AntennaArray, FarField
from fewfield.fields.error_measures import to_db
from fewfield.fields.metrics.facing import front_rows, likely_facings
from fewfield.linalg.modes import GramModes, modes_bytes
from fewfield.linalg.operator import squared
from fewfield.linalg.tikhonov import Tikhonov
from fewfield.measurement.readings import require_signal
from fewfield.sources import Dipoles
from fewfield.sources.dipoles import LAYOUTS
from fewfield.sources.operators.radiation import radiation
from fewfield.sources.probes.placement import Probes

_SPACING = 0.4  # wavelengths, as in the paper
_DOUBTFUL_DB = -20
_DIPOLES_PER_SITE = 4


def fit_dipoles(
    patterns: FarField | Iterable[FarField] | AntennaArray,
    dipoles: Dipoles | None = None,
    *,
    layout: str = "sunflower",
    count: int = 81,
    spacing_m: float | None = None,
    center_m: ArrayLike | None = None,
    facing: ArrayLike | None = None,
    max_angle_deg: float = 90,
    threads: int | None = None,
) -> DipoleModel:
    """Fit a few dipoles to the complex field of each element, in both polarisations.

    The fit is Tikhonov's, as in `reconstruct`. All elements share one factorisation.

    Parameters
    ----------
    patterns : FarField, sequence of FarField, or AntennaArray
        Bare patterns have their phase referred to the origin.
    dipoles : Dipoles, optional
        With positions counted from an element's centre. By default, four tangential dipoles at
        each site of a layout across `facing`.
    layout : {"sunflower", "grid"}
    count : int
        Sites of that layout.
    spacing_m : float, optional
        Between its sites; by default 0.4 of the shortest wavelength.
    center_m : array_like, shape (3,) or (E, 3), optional
        Where the dipoles of each element are centred. By default they start at its phase centre,
        and move from there for as long as that makes them fit better.
    facing : array_like, shape (3,), optional
        By default the mean direction of the power or the axis nearest it, whichever fits better.
    max_angle_deg : float
        Only directions within this angle of `facing` are fitted; 180 takes all.
    threads : int, optional

    Returns
    -------
    DipoleModel

    Warns
    -----
    FewfieldWarning
        If an element's RMS error is above -20 dB, or the directions are too few to check it.
    """
    if not isinstance(patterns, AntennaArray):
        patterns = AntennaArray([patterns] if isinstance(patterns, FarField) else patterns)
    array, angle = patterns, checks.positive("max_angle_deg", max_angle_deg)
    make = LAYOUTS[checks.choice("layout", layout, LAYOUTS)]
    if dipoles is not None:
        checks.instance("dipoles", dipoles, Dipoles)
    if spacing_m is None:
        spacing_m = _SPACING * SPEED_OF_LIGHT / array.freq_hz.max()
    if dipoles is None and isinstance(count, int):
        # Before the layouts, which take long to make at such a size.
        _require_memory(array, _DIPOLES_PER_SITE * max(count, 0))
    facings = (
        likely_facings(array.patterns) if facing is None else [checks.direction("facing", facing)]
    )
    layouts = [dipoles or make(count, spacing_m, normal=each) for each in facings]
    _require_memory(array, len(layouts[0]))
    if center_m is None:
        centers = phase_centers_m(array)
    else:
        centers = checks.vectors("center_m", center_m, len(array))

    with use_threads(threads):
        trials = [
            Trial(array, centers, *pair, angle) for pair in zip(layouts, facings, strict=True)
        ]
        asked, movable = some_elements(array), np.arange(len(array) if center_m is None else 0)
        for trial in trials:
            trial.improve(np.intersect1d(movable, asked))
        best = int(np.argmin([trial.residuals[asked].mean() for trial in trials]))
        trials[best].improve(np.setdiff1d(movable, asked))
        chosen = trials[best].centers_m, layouts[best], facings[best], angle
        fits = [
            _fit(array, i, *chosen)
            for i in progress.track("Frequencies", range(len(array.freq_hz)))
        ]
    moments, errors = (np.stack(part, axis=1) for part in zip(*fits, strict=True))
    positions = centers if array.positions_m is None else array.positions_m
    model = DipoleModel(
        layouts[best],
        chosen[0],
        array.freq_hz,
        moments,
        to_db(errors),
        facings[best],
        angle,
        positions,
    )
    _warn_of_poor_fits(model, array)
    return model


def _require_memory(array: AntennaArray, n_dipoles: int) -> None:
    shape = 2 * len(array.patterns[0].theta_deg), n_dipoles
    memory.require(
        2 * modes_bytes(shape) + 80.0 * len(array) * sum(shape) + 300.0 * n_dipoles**2,
        f"fitting {n_dipoles:,} dipoles to {len(array):,} patterns",
        "use fewer dipoles or directions",
    )


def _fit(
    array: AntennaArray, index: int, centers_m: Reals, dipoles: Dipoles, facing: Reals, angle: float
) -> tuple[Complexes, Reals]:
    """The moments (E, K) and the relative RMS errors (E,) at one frequency."""
    far = array.patterns[0]
    rows = front_rows(far, facing, angle)
    probes = Probes.in_directions(far.theta_deg[rows], far.phi_deg[rows])
    operator = radiation(dipoles, array.freq_hz[index], probes)
    y = array._referred_to(centers_m, index, rows).reshape(len(array), -1)
    sizes = np.sqrt(squared(y).sum(axis=1))
    if not sizes.all():
        raise InputError(f"the pattern of element {array.names[sizes.argmin()]} is zero in front")
    modes = GramModes(operator)
    require_signal(modes.eigenvalues)
    fits = list(Tikhonov.each(modes, y))
    unknowns = modes.solution(np.transpose([fit.weights for fit in fits])).T
    errors = np.sqrt([fit.residual_energy for fit in fits]) / sizes
    return unknowns * operator.currents.elements.units, errors


def _warn_of_poor_fits(model: DipoleModel, array: AntennaArray) -> None:
    readings = 2 * front_rows(array.patterns[0], model.facing, model.max_angle_deg).sum()
    worst = model.rms_error_db.max(axis=1)
    if readings < 2 * len(model.dipoles):
        warn(
            "too_few_samples",
            f"{readings} readings cannot check {len(model.dipoles)} dipoles, so rms_error_db is "
            "optimistic; use a finer pattern or fewer dipoles",
        )
    elif worst.max() > _DOUBTFUL_DB:
        warn(
            "poor_fit",
            f"the dipoles miss the pattern of element {array.names[worst.argmax()]} by "
            f"{worst.max():.0f} dB RMS; they must span all that radiates, so raise count, or check "
            "center_m and facing",
        )
