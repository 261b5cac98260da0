"""Full antenna fields from few samples."""

import importlib
from typing import TYPE_CHECKING, Any

from fewfield._version import __version__ as __version__

if TYPE_CHECKING:
    from fewfield import plots as plots
    from fewfield._support.errors import FewfieldError, FewfieldWarning
    from fewfield._support.progress import on_progress
    from fewfield.batches import BatchResult, reconstruct_batch
    from fewfield.fields import (
        AntennaArray,
        Directions,
        FarField,
        NearField,
        Positions,
        enl_db,
        error_signal_db,
    )
    from fewfield.formats import load, read, save, write
    from fewfield.formats.hfss import read_array
    from fewfield.measurement import (
        Calibration,
        Diagnosis,
        DipoleModel,
        DipoleStudy,
        Fit,
        LiveScan,
        MagnitudeFit,
        Plan,
        PreparedReconstruction,
        ReducedModel,
        aperture_field,
        diagnose,
        fit_dipole_magnitudes,
        fit_dipoles,
        plan,
        plane_wave_transform,
        reconstruct,
        study_dipoles,
    )
    from fewfield.sampling import (
        FrequencySampler,
        Run,
        SpaceSampler,
        sample_frequency,
        sample_space,
        voronoi_volumes,
    )
    from fewfield.solvers import GaussianFeed, Reflector, Wires
    from fewfield.sources import Box, Cylinder, Dipoles, Mesh, Plane, Probe, Sphere
    from fewfield.surrogates import (
        Kriging,
        Macromodel,
        NetworkSurrogate,
        Optimum,
        Response,
        Surrogate,
        optimize,
    )

__all__ = [
    "AntennaArray",
    "BatchResult",
    "Box",
    "Calibration",
    "Cylinder",
    "Diagnosis",
    "DipoleModel",
    "DipoleStudy",
    "Dipoles",
    "Directions",
    "FarField",
    "FewfieldError",
    "FewfieldWarning",
    "Fit",
    "FrequencySampler",
    "GaussianFeed",
    "Kriging",
    "LiveScan",
    "Macromodel",
    "MagnitudeFit",
    "Mesh",
    "NearField",
    "NetworkSurrogate",
    "Optimum",
    "Plan",
    "Plane",
    "Positions",
    "PreparedReconstruction",
    "Probe",
    "ReducedModel",
    "Reflector",
    "Response",
    "Run",
    "SpaceSampler",
    "Sphere",
    "Surrogate",
    "Wires",
    "aperture_field",
    "diagnose",
    "enl_db",
    "error_signal_db",
    "fit_dipole_magnitudes",
    "fit_dipoles",
    "load",
    "on_progress",
    "optimize",
    "plan",
    "plane_wave_transform",
    "read",
    "read_array",
    "reconstruct",
    "reconstruct_batch",
    "sample_frequency",
    "sample_space",
    "save",
    "study_dipoles",
    "voronoi_volumes",
    "write",
]


# Where those names are found, lightest first. Each is imported when a name is first used.
_HOMES = (
    *("_support.errors", "_support.progress", "fields", "formats", "formats.hfss", "sources"),
    *("measurement", "surrogates", "solvers", "sampling", "batches"),
)

if not TYPE_CHECKING:  # a type checker would take any misspelt name for a lazy one

    def __getattr__(name: str) -> Any:
        if name == "plots":
            return importlib.import_module("fewfield.plots")
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := importlib.import_module(f"fewfield.{home}"), name):
                return globals().setdefault(name, getattr(module, name))
        raise AttributeError(f"module 'fewfield' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "plots", "__version__"]
