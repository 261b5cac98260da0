"""Elements of an array as a few dipoles each, after Onat et al. (2024)."""

from fewfield.dipole_models.dipole_fit import fit_dipoles
from fewfield.dipole_models.dipole_model import DipoleModel
from fewfield.dipole_models.dipole_study import DipoleStudy, study_dipoles
from fewfield.dipole_models.magnitude_fit import MagnitudeFit, fit_dipole_magnitudes

__all__ = [
    "DipoleModel",
    "DipoleStudy",
    "MagnitudeFit",
    "fit_dipole_magnitudes",
    "fit_dipoles",
    "study_dipoles",
]
