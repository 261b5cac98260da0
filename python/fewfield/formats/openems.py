"""The far fields that openEMS's nf2ff writes to HDF5: E at a radius, with exp(+jwt)."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from fewfield._support.arrays import Complexes
from fewfield._support.errors import FileError, InputError, LimitError
from fewfield.fields import FarField
from fewfield.formats.model_file import is_hdf5, plain_array
from fewfield.formats.tables import patterns

# The angles are radians in single precision.
_DECIMALS = 4


def recognise(path: Path) -> bool:
    """Whether it is HDF5 with the group nf2ff."""
    if not path.is_file() or not is_hdf5(path):
        return False
    import h5py

    with suppress(OSError, RuntimeError, LookupError), h5py.File(path, "r", locking=False) as file:
        return file.get("nf2ff", getlink=True) is not None
    return False


def is_model(path: Path) -> bool:
    """Whether a file is HDF5 that is for `load`, and not for `read`."""
    return is_hdf5(path) and not recognise(path)


def read(path: Path) -> FarField:
    """Read the pattern, with its radiated power."""
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file, np.errstate(all="ignore"):
            return _pattern(file)
    except LimitError:
        raise
    except (OSError, RuntimeError, LookupError, TypeError, ValueError, AttributeError) as error:
        raise FileError(f"{path}: cannot be read as a far field of openEMS: {error}") from error


def _pattern(file: Any) -> FarField:
    import h5py

    theta, phi, (radius_m,) = (
        plain_array(file, f"Mesh/{name}").astype(float).ravel() for name in ("theta", "phi", "r")
    )
    if not isinstance(file.get("nf2ff", getlink=True), h5py.HardLink):
        raise InputError("it lacks the group nf2ff")
    facts = {name: np.ravel(value) for name, value in file["nf2ff"].attrs.items()}
    if any(np.any(facts.get(name, 1) != 1) for name in ("Eps_r", "Mue_r")):
        raise InputError("the field is in a medium; compute it in free space")
    freq_hz = [float(str(each)) for each in facts["Frequency"]]  # 2.4e9, and not its nearest single
    angles = np.degrees(np.meshgrid(theta, phi, indexing="ij")).reshape(2, -1).round(_DECIMALS)
    blocks = []
    for row, each in enumerate(freq_hz):
        factor = radius_m * patterns.without_delay(each, radius_m)
        e_theta, e_phi = (
            factor * _component(file, f"nf2ff/E_{name}/FD/f{row}", (len(theta), len(phi)))
            for name in ("theta", "phi")
        )
        blocks.append(patterns.positive_first(patterns.Block(angles[0], angles[1], e_theta, e_phi)))
    power = facts.get("Prad", np.zeros(1))
    known = power if power.min() > 0 else None
    return patterns.far_field(
        freq_hz, blocks, lambda _, why: InputError(why), radiated_power_w=known
    )


def _component(file: Any, name: str, shape: tuple[int, int]) -> Complexes:
    """Newer files have one complex array over theta and phi, and older two over phi and theta."""
    if name in file:
        values = plain_array(file, name)
    else:
        values = (plain_array(file, f"{name}_real") + 1j * plain_array(file, f"{name}_imag")).T
    if values.shape != shape:
        raise InputError(f"{name} does not have a value for each theta and phi")
    return values.astype(complex).ravel()
