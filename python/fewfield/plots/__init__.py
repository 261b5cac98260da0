"""Pictures of fields. Each function takes and returns matplotlib axes, and needs no screen."""

from fewfield.plots.apertures import aperture, currents
from fewfield.plots.comparisons import comparison
from fewfield.plots.convergences import convergence
from fewfield.plots.cuts import cut
from fewfield.plots.diagnoses import excitations
from fewfield.plots.dipole_fits import moments, study
from fewfield.plots.echoes import arrivals, delay_spectrum
from fewfield.plots.maps import pattern_3d, pattern_map
from fewfield.plots.paths import path
from fewfield.plots.scans import near_field
from fewfield.plots.spectra import mode_spectrum

__all__ = [
    "aperture",
    "arrivals",
    "comparison",
    "convergence",
    "currents",
    "cut",
    "delay_spectrum",
    "excitations",
    "mode_spectrum",
    "moments",
    "near_field",
    "path",
    "pattern_3d",
    "pattern_map",
    "study",
]
