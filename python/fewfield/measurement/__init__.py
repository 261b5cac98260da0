"""Planning a scan, and reconstructing the field from it."""

from importlib import import_module
from typing import Any

from fewfield.measurement.budget.gain import GainStandard
from fewfield.measurement.budget.range_errors import RangeErrors
from fewfield.measurement.budget.statement import Budget
from fewfield.measurement.corrections.gating import time_gate
from fewfield.measurement.diagnosis.excitations import Diagnosis, diagnose
from fewfield.measurement.planning.live import LiveScan
from fewfield.measurement.planning.plans import Plan, plan
from fewfield.measurement.reconstruction.fit import Fit
from fewfield.measurement.reconstruction.prepared import PreparedReconstruction
from fewfield.measurement.reconstruction.transformation import reconstruct
from fewfield.measurement.reduced_model.field_modes import ReducedModel
from fewfield.measurement.transforms.back_projection import aperture_field
from fewfield.measurement.transforms.plane_waves import plane_wave_transform
from fewfield.measurement.transforms.wave_expansion import SphericalWaves

__all__ = [
    "Budget",
    "Calibration",
    "Diagnosis",
    "DipoleModel",
    "DipoleStudy",
    "Fit",
    "GainStandard",
    "LiveScan",
    "MagnitudeFit",
    "Plan",
    "PreparedReconstruction",
    "RangeErrors",
    "ReducedModel",
    "SphericalWaves",
    "aperture_field",
    "diagnose",
    "fit_dipole_magnitudes",
    "fit_dipoles",
    "plan",
    "plane_wave_transform",
    "reconstruct",
    "study_dipoles",
    "time_gate",
]


def __getattr__(name: str) -> Any:
    """Dipole models and calibration were released from here, and their packages import this one."""
    if name in __all__:
        return getattr(import_module("fewfield"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
