"""Options that several verbs share, and their values in the library's units."""

import re
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, TypeVar, cast

import numpy as np
import typer

from fewfield._support.arrays import Reals
from fewfield._support.errors import FileError, InputError
from fewfield.cli.terminal import show
from fewfield.fields import FarField, NearField
from fewfield.formats import read
from fewfield.formats.dispatch import FORMATS
from fewfield.formats.tables import units
from fewfield.sources import Box, Cylinder, Mesh, Plane, Probe, Sphere
from fewfield.sources.surfaces.surface import Surface

Field = TypeVar("Field", bound=FarField | NearField)

FIELD_SUFFIXES = [f".{key}{end}" for key in FORMATS if FORMATS[key].write for end in ("", ".gz")]
MODEL_SUFFIXES = (".h5", ".hdf5")


def flag(name: str, metavar: str, meaning: str) -> object:
    """An option whose value has a name of its own in the help."""
    return typer.Option(name, metavar=metavar, help=meaning)


PlaneSize = Annotated[
    str | None, flag("--plane", "X,Y", "Sides of a plane over the aperture: 0.2,0.3 or 220mm.")
]
BoxSize = Annotated[str | None, flag("--box", "X,Y,Z", "Sides of a box round the antenna.")]
CylinderSize = Annotated[
    str | None, flag("--cylinder", "R,H", "Radius and height of a cylinder round it, along z.")
]
SphereSize = Annotated[str | None, flag("--sphere", "R", "Radius of a sphere round it.")]
MeshFiles = Annotated[
    list[Path] | None, flag("--mesh", "FILE", "A triangle mesh of the antenna; may be repeated.")
]
MeshUnit = Annotated[str, flag("--mesh-unit", "UNIT", "The length unit of the mesh files.")]
Center = Annotated[str | None, flag("--center", "X,Y,Z", "Centre of the surface [default: 0].")]
Normal = Annotated[str | None, flag("--normal", "X,Y,Z", "Normal of a plane [default: 0,0,1].")]
Cell = Annotated[str | None, flag("--cell", "LENGTH", "Cell size [default: by wavelength].")]
ProbeFile = Annotated[
    Path | None, flag("--probe", "FILE", "The pattern that the probe transmits, facing +z.")
]
Waveguide = Annotated[
    str | None, flag("--waveguide", "AxB", "An open waveguide as probe: 22.86x10.16mm or WR90.")
]

Frequency = Annotated[
    str | None, flag("--freq", "FREQ,...", "The frequency, if the file lacks it: 9.4GHz or 9.4e9.")
]
Hints = Annotated[
    list[str] | None,
    flag("--hint", "NAME=VALUE", "What else the file lacks, such as length_unit=mm; repeatable."),
]
Select = Annotated[str | None, flag("--select", "FREQ,...", "Keep only these frequencies.")]
Picture = Annotated[
    Path | None, flag("--picture", "FILE", "The picture [default: as the output, in .png].")
]
ModelFile = Annotated[Path | None, flag("--save", "FILE", "Also save the model, as .h5.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the table to be filled.")]
Threads = Annotated[int | None, flag("--threads", "N", "Threads to use [default: all cores].")]
Scheduler = Annotated[
    str | None, flag("--scheduler", "ADDRESS", "Use the workers of this Dask scheduler.")
]


def quantities(flag: str, text: str, kind: units.Kind) -> list[float]:
    """Numbers between commas. One with no unit takes the last one's, or else the library's."""
    cells = [re.fullmatch(r"\s*(.*?[\d.])\s*([^\W\d]*)\s*", cell) for cell in text.split(",")]
    try:
        pairs = [(float(cell[1]), cell[2]) for cell in cells]  # type: ignore[index]
    except (TypeError, ValueError):
        raise InputError(f"{flag} takes numbers between commas, not {text!r}") from None
    names = [unit or pairs[-1][1] for _, unit in pairs]
    return [value * _unit(flag, name, kind) for (value, _), name in zip(pairs, names, strict=True)]


def quantity(name: str, text: str, kind: units.Kind) -> float:
    """One number with its unit."""
    return _exactly(name, text, kind, 1)[0]


def lengths(name: str, text: str, count: int) -> list[float]:
    """So many lengths, in metres."""
    return _exactly(name, text, "length", count)


def _exactly(name: str, text: str, kind: units.Kind, count: int) -> list[float]:
    values = quantities(name, text, kind)
    if len(values) != count:
        raise InputError(f"{name} takes {count} number{'s' * (count > 1)}, not {text!r}")
    return values


def _unit(flag: str, name: str, kind: units.Kind) -> float:
    if not name:
        return 1.0
    if symbol := units.symbol(kind, name):
        return float(units.convert(np.ones(1), kind, symbol)[0])
    raise InputError(f"{flag}: {name!r} is none of the units {units.symbols(kind)}")


def surface(
    plane: str | None,
    box: str | None,
    cylinder: str | None,
    sphere: str | None,
    meshes: list[Path] | None,
    mesh_unit: str,
    center: str | None,
    normal: str | None,
    cell: str | None,
) -> Surface:
    """The surface that the options describe."""
    if sum(given is not None for given in (plane, box, cylinder, sphere, meshes or None)) != 1:
        raise InputError(
            "say where the antenna is with one of --plane, --box, --cylinder, --sphere or --mesh"
        )
    if normal is not None and plane is None:
        raise InputError("--normal is for --plane")
    cell_m = None if cell is None else quantity("--cell", cell, "length")
    if meshes:
        if center is not None:
            raise InputError("--center is not for --mesh, whose files give the position")
        return Mesh.read(*meshes, unit_m=_unit("--mesh-unit", mesh_unit, "length"), cell_m=cell_m)
    center_m = lengths("--center", center or "0,0,0", 3)
    if cylinder is not None:
        radius_m, height_m = lengths("--cylinder", cylinder, 2)
        return Cylinder(radius_m, height_m, center_m, cell_m=cell_m)
    if sphere is not None:
        return Sphere(quantity("--sphere", sphere, "length"), center_m, cell_m=cell_m)
    if box is not None:
        return Box(quantities("--box", box, "length"), center_m, cell_m=cell_m)
    facing = quantities("--normal", normal or "0,0,1", "ratio")
    return Plane(
        quantities("--plane", str(plane), "length"), center_m, normal=facing, cell_m=cell_m
    )


def probe(path: Path | None, waveguide: str | None, freq_hz: Reals) -> Probe | None:
    """The probe that the options describe. A file that names no frequency takes the scan's one."""
    if path is not None and waveguide is not None:
        raise InputError("give --probe or --waveguide, not both")
    if path is not None:
        try:
            return Probe.from_pattern(path)
        except FileError as error:
            if "freq_hz" not in str(error) or len(freq_hz) > 1:
                raise
            return Probe.from_pattern(path, freq_hz=freq_hz[0])
    if waveguide is None:
        return None
    if waveguide[:1].isalpha():
        return Probe.waveguide(waveguide)
    a_m, b_m = lengths("--waveguide", waveguide.lower().replace("x", ","), 2)
    return Probe.waveguide(a_m, b_m)


def read_field(
    path: Path, freq: str | None, hint: list[str] | None, select: str | None = None
) -> FarField | NearField:
    """Read a file with the hints that the options give."""
    return selected(read(path, **hints(freq, hint)), select)


def read_pattern(
    path: Path, freq: str | None, hint: list[str] | None, select: str | None = None
) -> FarField:
    """The same, for a file that must hold a far field."""
    field = read_field(path, freq, hint, select)
    if not isinstance(field, FarField):
        raise FileError(f"{path}: holds a near field; fewfield reconstruct gives its pattern")
    return field


def selected(field: Field, select: str | None) -> Field:
    """The frequencies that ``--select`` keeps."""
    if select is None:
        return field
    return cast(Field, field.select(quantities("--select", select, "frequency")))


def hints(freq: str | None, pairs: list[str] | None) -> dict[str, Any]:
    """The keywords that ``--freq`` and ``--hint`` stand for."""
    given: dict[str, Any] = {}
    if freq is not None:
        given["freq_hz"] = _one_or_all(quantities("--freq", freq, "frequency"))
    for hint in pairs or []:
        name, equals, value = hint.partition("=")
        if not equals or name in (*given, "path"):
            raise InputError(f"--hint takes NAME=VALUE, each name once, not {hint!r}")
        given[name] = _one_or_all([_number_or_word(cell) for cell in value.split(",")])
    return given


def _one_or_all(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def _number_or_word(cell: str) -> float | str:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(cell)
    return cell.strip()


def stem(path: Path) -> str:
    """The name of a file without its suffix, or suffixes if it is gzipped."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def picture_beside(output: Path) -> Path:
    """The default of ``--picture``."""
    return output.parent / f"{stem(output)}.png"


def require_outputs(outputs: Mapping[Any, Collection[str]], inputs: Iterable[Path | None]) -> None:
    """Before any long work: each output has one of its suffixes, a folder, and is no input."""
    present = [path for path in inputs if path and path.exists()]
    for path, suffixes in outputs.items():
        if path is None:
            continue
        if path.exists() and any(path.samefile(given) for given in present):
            raise FileError(f"{path} is an input, and will not be written over; give another name")
        if not path.name.lower().endswith(tuple(suffixes)):
            raise FileError(f"{path}: end the name in one of {', '.join(suffixes)}")
        if not path.parent.is_dir():
            raise FileError(f"{path}: cannot write: the folder {path.parent} does not exist")


def require_new_table(path: Path, overwrite: bool) -> None:
    """A table that was written to be filled in may by now hold a day's readings."""
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; give another name with -o, or --overwrite")


def show_written(paths: Iterable[Path | None]) -> None:
    """Print the files that a verb has written."""
    show("wrote", ", ".join(str(path) for path in paths if path))
