"""Feko electric near fields (.efe): three components at each point of a grid."""

import numpy as np

from fewfield._support.arrays import Reals
from fewfield.fields import NearField
from fewfield.fields.geometry import spherical
from fewfield.formats.feko import blocks
from fewfield.formats.hints import Hints
from fewfield.formats.tables import assemble
from fewfield.formats.tables.text_file import TextFile

# The coordinates and the components of each system.
_SYSTEMS = {
    "cartesian": (("x", "y", "z"), ("ex", "ey", "ez")),
    "cylindrical": (("rho", "phi", "z"), ("erho", "ephi", "ez")),
    "spherical": (("radius", "theta", "phi"), ("er", "etheta", "ephi")),
}


def recognise(source: TextFile) -> bool:
    """Whether the file calls itself a near field, of either kind."""
    return blocks.file_type(source).endswith("near field")


def read(source: TextFile, hints: Hints) -> NearField:
    """Read three readings per point, along the unit vectors of the file's coordinates."""
    if blocks.file_type(source).startswith("magnetic"):
        raise source.error("this is a magnetic near field (.hfe); export the electric one (.efe)")
    chosen = blocks.select(source, hints)
    system = _system(chosen[0])
    axes, components = _SYSTEMS[system]
    places, fields = [], []
    for block in chosen:
        columns = block.columns(axes, components)
        if "phi" in axes:
            # Rounded first, so that 359.999999995 comes out as 0.
            columns["phi"] = columns["phi"].round(7) % 360
        places.append(np.column_stack([columns[axis] for axis in axes]))
        fields.append(np.column_stack([blocks.component(columns, name) for name in components]))

    owner = np.repeat(np.arange(len(chosen)), [len(each) for each in places])
    coordinates = np.concatenate(places)
    freq, rows = assemble.by_frequency(
        np.array([block.freq_hz for block in chosen])[owner],
        coordinates,
        lambda row, _: chosen[owner[row]].error("the frequencies differ in their points"),
    )
    points, vectors = _geometry(system, coordinates[rows[0]])
    values = np.concatenate(fields)[rows].reshape(len(freq), -1)
    return NearField(freq, points.repeat(3, axis=0), vectors.reshape(-1, 3), values)


def _system(block: blocks.FekoBlock) -> str:
    system = block.keys.get("coordinate system", "cartesian").lower()
    if system not in _SYSTEMS:
        raise block.error(f"a {system[:40]!r} grid is not read; use one of {', '.join(_SYSTEMS)}")
    return system


def _geometry(system: str, coordinates: Reals) -> tuple[Reals, Reals]:
    """The points (N, 3), and the unit vector of each component there (N, 3, 3)."""
    a, b, c = coordinates.T
    if system == "spherical":
        vectors = np.stack(spherical.unit_vectors(b, c), axis=1)
        return a[:, None] * vectors[:, 0], vectors
    vectors = np.tile(np.eye(3), (len(a), 1, 1))
    if system == "cartesian":
        return coordinates, vectors
    vectors[:, 0], _, vectors[:, 1] = spherical.unit_vectors(90, b)
    vectors[:, 0, 2] = 0
    return a[:, None] * vectors[:, 0] + c[:, None] * vectors[:, 2], vectors
