"""Planning, reconstruction from few samples, dipole models and calibration."""

from fewfield.measurement.aperture import aperture_field
from fewfield.measurement.calibration import Calibration
from fewfield.measurement.diagnosis import Diagnosis, diagnose
from fewfield.measurement.dipole_fit import fit_dipoles
from fewfield.measurement.dipole_model import DipoleModel
from fewfield.measurement.dipole_study import DipoleStudy, study_dipoles
from fewfield.measurement.fit import Fit
from fewfield.measurement.live import LiveScan
from fewfield.measurement.magnitude_fit import MagnitudeFit, fit_dipole_magnitudes
from fewfield.measurement.plane_waves import plane_wave_transform
from fewfield.measurement.planning import Plan, plan
from fewfield.measurement.prepared import PreparedReconstruction
from fewfield.measurement.reconstruction import reconstruct
from fewfield.measurement.reduced_model import ReducedModel

__all__ = [
    "Calibration",
    "Diagnosis",
    "DipoleModel",
    "DipoleStudy",
    "Fit",
    "LiveScan",
    "MagnitudeFit",
    "Plan",
    "PreparedReconstruction",
    "ReducedModel",
    "aperture_field",
    "diagnose",
    "fit_dipole_magnitudes",
    "fit_dipoles",
    "plan",
    "plane_wave_transform",
    "reconstruct",
    "study_dipoles",
]
