"""``fewfield info``."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from fewfield._support import progress, text
from fewfield._support.errors import FewfieldError, FewfieldWarning, InputError
from fewfield.cli import options
from fewfield.cli.terminal import show
from fewfield.fields import FarField, NearField
from fewfield.fields.error_measures import to_db
from fewfield.fields.geometry import scanners
from fewfield.fields.metrics.figures_of_merit import Peak
from fewfield.formats.csv.touchstone_table import is_pattern
from fewfield.formats.model_file import load
from fewfield.formats.openems import is_model
from fewfield.formats.touchstone import is_touchstone, read_network

# Each takes a pattern of one frequency, and what finds its peak.
FIGURES: dict[str, Callable[[FarField, Callable[[], Peak]], Any]] = {
    "power_w": lambda far, _: far.power_w()[0],
    "directivity_dbi": lambda far, peak: far._at_peak(far.directivity_dbi(), peak()[2][0]),
    "gain_dbi": lambda far, peak: (
        far._at_peak(far.gain_dbi(), peak()[2][0]) if far.accepted_power_w else None
    ),
    "beamwidth_deg": lambda far, _: _beamwidths_deg(far),
    "sidelobe_level_db": lambda far, _: far.sidelobe_level_db()[0],
    "front_to_back_db": lambda far, _: far.front_to_back_db()[0],
    "axial_ratio_db": lambda far, peak: _of_both(
        far, lambda: far.at(*peak()[:2]).axial_ratio_db()[0, 0]
    ),
    "cross_polar_level_db": lambda far, _: _of_both(far, lambda: far.cross_polar_level_db()[0]),
    "phase_center_m": lambda far, _: far.phase_center_m()[0],
}


def info(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A pattern, scan, model or Touchstone file.")
    ],
    as_json: options.Json = False,
    select: options.Select = None,
    freq: options.Frequency = None,
    hint: options.Hints = None,
) -> None:
    """Say what a file holds, with the figures of merit of each frequency."""
    facts: dict[str, Any]
    if not (many := is_pattern(file)) and is_model(file):
        model = load(file)
        facts = {"kind": type(model).__name__, "summary": repr(model)}
        if (far := options.pattern_of(model)) is not None:
            facts["notes"] = list(far.caveats)
    elif not many and is_touchstone(file):
        facts = _network(file)
    else:
        field = options.read_field(file, freq, hint, select)
        facts = _far_field(field) if isinstance(field, FarField) else _near_field(field)
    facts = {"file": str(file), **facts}
    if as_json:
        options.print_json(facts)
        return
    per_frequency = facts.pop("frequencies", [])
    for number, group in enumerate([facts, *per_frequency]):
        print(end="\n" if number else "")
        for name, value in sorted(group.items(), key=lambda item: item[0] == "notes"):
            _show(name, value)


def _show(name: str, value: Any) -> None:
    if name == "notes":
        for note in value:
            show("note", note)
    elif name == "freq_hz":
        show("frequency", text.band(value))
    elif isinstance(value, str | int):
        show(name, value)
    elif value is not None:
        show(name, ", ".join(f"{number:.5g}" for number in np.round(np.ravel(value), 12) + 0.0))


def _far_field(far: FarField) -> dict[str, Any]:
    return {
        "kind": "far field",
        "freq_hz": far.freq_hz,
        "directions": len(far.theta_deg),
        "theta_range_deg": [far.theta_deg.min(), far.theta_deg.max()],
        "phi_range_deg": [far.phi_deg.min(), far.phi_deg.max()],
        "frequencies": [
            _figures(far.select(each)) for each in progress.track("Figures", far.freq_hz.tolist())
        ],
        **({} if far.supported is None else {"valid_directions": int(far.supported.sum())}),
    }


def _figures(far: FarField) -> dict[str, Any]:
    """One that the samples cannot give is None, and a note says why."""
    figures: dict[str, Any] = {"freq_hz": far.freq_hz[0]}
    notes, find_peak = list(far.caveats), cache(far.peak)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", FewfieldWarning)
        for name, figure in {"peak": lambda _, peak: peak(), **FIGURES}.items():
            try:
                figures[name] = figure(far, find_peak)
            except FewfieldError as error:
                figures[name] = None
                notes.append(f"{name}: {error}")
    peak = figures.pop("peak")
    place = {f"peak_{name}": value[0] for name, value in peak._asdict().items()} if peak else {}
    notes += dict.fromkeys(str(warning.message) for warning in warned)
    return {"freq_hz": far.freq_hz[0], **place, **figures, "notes": notes, **_caveats(far)}


def _beamwidths_deg(far: FarField) -> Any:
    """Along theta and across it, or along the one cut that there is."""
    for planes in ("theta", "phi"), "theta":
        with suppress(FewfieldError):
            return far.beamwidth_deg(planes=planes)[0]
    return far.beamwidth_deg(planes="phi")[0]


def _of_both(far: FarField, figure: Callable[[], Any]) -> Any:
    """A figure that needs both polarisations."""
    if far._only:
        raise InputError("not measured")
    return figure()


def _caveats(far: FarField) -> dict[str, Any]:
    """What a reconstructed pattern of one frequency knows of itself."""
    if (known := far._caveats) is None:
        return {}
    spreads = {
        f"uncertainty_{name}": v or None for name, v in known.named("uncertainty_", 0).items()
    }
    return {"far_error_db": known.named("", 0).get("far_error_db"), **spreads}


def _near_field(near: NearField) -> dict[str, Any]:
    points, strongest = np.unique(near.points_m, axis=0), np.abs(near.values).argmax(axis=1)
    return {
        "kind": "near field",
        "freq_hz": near.freq_hz,
        "readings": len(near.points_m),
        "points": len(points),
        "scanner": scanners.recognise(points),
        "lowest_m": points.min(axis=0),
        "highest_m": points.max(axis=0),
        "frequencies": [
            {"freq_hz": freq, "peak_db": to_db(values[row]), "peak_point_m": near.points_m[row]}
            for freq, values, row in zip(near.freq_hz, near.values, strongest, strict=True)
        ],
    }


def _network(file: Path) -> dict[str, Any]:
    network = read_network(file)
    match = to_db(np.diagonal(network.s, axis1=1, axis2=2))
    return {
        "kind": "S-parameters",
        "freq_hz": network.f,
        "ports": int(network.nports),
        "best_match_db": match.min(axis=0),
        "best_match_hz": network.f[match.argmin(axis=0)],
    }
