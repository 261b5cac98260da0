"""Moving and turning the antenna of a far field."""

from typing import Any

import numpy as np

from fewfield._support import checks
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.constants import SPEED_OF_LIGHT
from fewfield._support.errors import InputError
from fewfield.fields.geometry import spherical
from fewfield.fields.interpolation.coverage import Coverage

# Loose enough for a matrix printed with three decimals.
_TOLERANCE = 3e-3


def shift_factor(coverage: Coverage, freq_hz: Reals, offset_m: Reals) -> Complexes:
    """What the field (F, N) is multiplied by when its antenna moves."""
    paths = coverage.unit_vectors[0] @ offset_m
    return np.exp(2j * np.pi / SPEED_OF_LIGHT * np.outer(freq_hz, paths))


def rotation_matrix(rotation: Any) -> Reals:
    """Check one SciPy rotation or matrix, and give an exactly orthogonal matrix (3, 3)."""
    given = rotation.as_matrix() if hasattr(rotation, "as_matrix") else rotation
    matrix = checks.reals("rotation", given)
    if matrix.shape not in ((3, 3), (1, 3, 3)):
        raise InputError(
            f"rotation must be one scipy Rotation or a 3 x 3 matrix, not shape {matrix.shape}"
        )
    left, stretch, right = np.linalg.svd(matrix.reshape(3, 3))
    if np.abs(stretch - 1).max() > _TOLERANCE or np.linalg.det(left @ right) < 0:
        raise InputError(
            "rotation stretches or mirrors; give an orthogonal matrix of determinant 1"
        )
    return left @ right


def rotate(
    coverage: Coverage, e_theta: Complexes, e_phi: Complexes, matrix: Reals
) -> tuple[Reals, Reals, Complexes, Complexes]:
    """Theta, phi and both components of the turned antenna."""
    radial, *tangents = coverage.unit_vectors
    if coverage.is_whole_sphere:
        angles, source = coverage.given, spherical.angles_deg(radial @ matrix)
        e_theta, e_phi = coverage.interpolate(e_theta, e_phi, *source)
        tangents = list(spherical.unit_vectors(*source)[1:])
    else:
        angles = spherical.angles_deg(radial @ matrix.T)
    field = spherical.cartesian(e_theta, e_phi, *(tangent @ matrix.T for tangent in tangents))
    return *angles, *spherical.tangential(field, *angles)
