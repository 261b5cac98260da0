"""Feko far fields (.ffe), in peak volts with exp(+jwt)."""

from collections.abc import Iterator

import numpy as np

from fewfield._support import progress
from fewfield._support.arrays import Complexes, Indices, Reals
from fewfield._support.errors import InputError
from fewfield.fields import FarField, NearField
from fewfield.formats.feko import blocks
from fewfield.formats.hints import Hints
from fewfield.formats.tables import assemble, output, patterns
from fewfield.formats.tables.text_file import TextFile

# The power that each result type is a ratio to.
_RATIOS = {
    "Directivity": "radiated_power_w",
    "Gain": "accepted_power_w",
    "Realised Gain": "incident_power_w",
}
_COLUMNS = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)"]
_ZERO_DB = -1000.0


def recognise(source: TextFile) -> bool:
    """Whether the file calls itself a far field."""
    return blocks.file_type(source) == "far field"


def read(source: TextFile, hints: Hints) -> FarField:
    """Read the pattern, with the power that its directivity or gain implies."""
    chosen = blocks.select(source, hints)
    parts, implied = zip(*map(_pattern, chosen), strict=True)
    powers = {
        name: [each[name] for each in implied]
        for name in _RATIOS.values()
        if all(name in each for each in implied)
    }
    freq = [block.freq_hz for block in chosen]
    return patterns.far_field(freq, parts, lambda i, cause: chosen[i].error(cause), **powers)


def _pattern(block: blocks.FekoBlock) -> tuple[patterns.Block, dict[str, float]]:
    if block.keys.get("coordinate system", "spherical").lower() != "spherical":
        raise block.error("the grid is not spherical; request the far field over theta and phi")
    columns = block.columns(("theta", "phi"), ("etheta", "ephi"))
    e_theta, e_phi = (blocks.component(columns, name) for name in ("etheta", "ephi"))
    pattern = patterns.Block(columns["theta"], columns["phi"], e_theta, e_phi)

    if not (totals := [name for name in columns if name.endswith("(total)")]):
        return pattern, {}
    result = block.keys.get("result type") or totals[0].removesuffix("(total)")
    return pattern, implied_power(result, abs(e_theta) ** 2 + abs(e_phi) ** 2, columns[totals[0]])


def implied_power(result: str, squared: Reals, total_db: Reals) -> dict[str, float]:
    """That to which a directivity or a gain is a ratio, from the peak of |r E|^2."""
    name = _RATIOS.get(result.title().replace("Realized", "Realised"))
    ratio = 10 ** (total_db[squared.argmax()] / 10)
    power = float(squared.max() / patterns.ISOTROPIC_VOLTS**2 / ratio)
    return {name: power} if name and 0 < power < np.inf else {}


def write(field: FarField | NearField) -> Iterator[str]:
    """The text of a pattern, with digits enough to read back exactly."""
    if not isinstance(field, FarField):
        raise InputError(".ffe holds far fields only; write near-field readings to .csv")
    theta, phi, order = _grid(field)
    known = [kind for kind in ("Directivity", "Gain") if getattr(field, _RATIOS[kind]) is not None]
    result = known[0] if known else "Far Field Values"
    names = _COLUMNS + [f"{result}({part})" for part in ("Theta", "Phi", "Total") if known]
    yield "##File Type: Far Field\n##File Format: 4\n##Source: fewfield\n"

    angles = np.tile(theta, len(phi)), np.repeat(phi, len(theta))
    for i in progress.track("Writing", range(len(field.freq_hz))):
        yield (
            f"\n#Request Name: FarField1\n#Frequency: {field.freq_hz[i]:.16E}\n"
            f"#Coordinate System: Spherical\n#No. of Theta Samples: {len(theta)}\n"
            f"#No. of Phi Samples: {len(phi)}\n#Result Type: {result}\n#No. of Header Lines: 1\n"
        )
        yield "#" + " ".join(f'"{name}"'.rjust(23) for name in names) + "\n"
        e_theta, e_phi = field.e_theta[i, order.ravel()], field.e_phi[i, order.ravel()]
        columns = [*angles, e_theta.real, e_theta.imag, e_phi.real, e_phi.imag]
        if known:
            columns += _levels_dbi(e_theta, e_phi, getattr(field, _RATIOS[result])[i])
        yield from output.format_rows(" % .16E" * len(names) + "\n", columns)


def _levels_dbi(e_theta: Complexes, e_phi: Complexes, power_w: float) -> list[Reals]:
    parts = [abs(e / patterns.ISOTROPIC_VOLTS) ** 2 / power_w for e in (e_theta, e_phi)]
    floor = 10 ** (_ZERO_DB / 10)
    return [10 * np.log10(np.maximum(ratio, floor)) for ratio in (*parts, parts[0] + parts[1])]


def _grid(far: FarField) -> tuple[Reals, Reals, Indices]:
    """The two axes, and the sample at each node, (n_phi, n_theta). A whole turn is closed."""
    error = InputError(
        ".ffe needs a theta-phi grid, each pair of angles once; get one with "
        "far.at(np.arange(0, 181, 5)[:, None], np.arange(0, 360, 5)), or write to .csv"
    )
    phi, theta, order = assemble.on_grid(far.phi_deg, far.theta_deg, lambda *_: error)
    if len(phi) > 2 and np.allclose(np.diff(phi), 360 / len(phi), rtol=0, atol=assemble.SAME):
        return theta, np.r_[phi, phi[0] + 360], np.r_[order, order[:1]]
    return theta, phi, order
