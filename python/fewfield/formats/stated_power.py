"""The powers that a file states, against the integral of its own pattern."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from fewfield._support import text
from fewfield._support.arrays import Reals
from fewfield._support.errors import FewfieldError, recording, warn
from fewfield.fields import FarField

# Solvers' own integrals come within a few per cent. This is 0.5 dB.
_TOLERANCE = 1.12
# Over lossy ground the field at the horizon is zero: under this share of the peak.
_NULL = 1e-3


def integral_w(far: FarField) -> Reals | None:
    """Through the directions that a pattern covers, unless they are only cuts."""
    with suppress(FewfieldError), recording(quiet=True):
        if not far._coverage.from_cuts:
            return far.power_w()
    return None


def with_powers(far: FarField, powers: dict[str, Reals]) -> FarField:
    """The same pattern with other powers."""
    other = far._with(far.freq_hz, far.e_theta, far.e_phi, powers)
    return other._with_uncertainty(far._uncertainty)


def less_the_ground(far: FarField) -> FarField:
    """Without its radiated power, in which a solver has counted what a lossy ground absorbs."""
    return with_powers(far, {n: w for n, w in far._powers().items() if n != "radiated_power_w"})


def is_over_lossy_ground(far: FarField) -> bool:
    """Whether it is the upper half-space, ends in a null, and holds less than its stated power."""
    if far.radiated_power_w is None or (found := integral_w(far)) is None:
        return False
    level, horizon = far._magnitude(), np.abs(far.theta_deg - 90) < 1e-6
    return bool(
        far._coverage.is_half_space
        and horizon.any()
        and level[:, horizon].max() < _NULL * level.max()
        and (_TOLERANCE * found < far.radiated_power_w).any()
    )


def checked(far: FarField, path: Path) -> FarField:
    """With a warning if a power cannot be that of the pattern."""
    powers = far._powers()
    if not powers or (found := integral_w(far)) is None or not found.all():
        return far
    if is_over_lossy_ground(far):
        warn(
            "stated_power",
            f"{path}: the pattern ends in a null at the horizon and holds less than the stated "
            "radiated power, as over lossy ground; directivity is taken from the pattern alone",
        )
        return less_the_ground(far)
    for name, stated in powers.items():
        # Only the radiated power must all be in the pattern, and only on a whole sphere.
        is_whole = name == "radiated_power_w" and far._coverage.is_whole_sphere
        if (
            off := (found > _TOLERANCE * stated) | (is_whole & (_TOLERANCE * found < stated))
        ).any():
            worst = np.abs(np.log(found / stated) * off).argmax()
            warn(
                "stated_power",
                f"{path}: at {text.band(far.freq_hz[off])} the pattern integrates to "
                f"{found[worst]:.4g} W, but the {name.split('_')[0]} power is stated as "
                f"{stated[worst]:.4g} W, so gains may be off; check that the field is in peak "
                "volts and sampled finely enough",
                freq_hz=far.freq_hz[off],
            )
            break
    return far


def without_placeholder(far: FarField, path: Path) -> FarField:
    """A radiated power of exactly 1 that the pattern contradicts only scales the other two."""
    stated = far.radiated_power_w
    if stated is None or (stated != 1).any() or (found := integral_w(far)) is None:
        return far
    if not found.all() or not far._coverage.is_whole_sphere or np.allclose(found, 1, rtol=0.05):
        return far
    warn(
        "stated_power",
        f"{path}: its radiated power of 1 W is taken for a placeholder, since the pattern "
        f"integrates to {found[0]:.4g} W; the other powers are scaled to keep the efficiencies",
    )
    return with_powers(far, far._powers(lambda watts: watts * found))
