"""Surfaces, dipoles and probes, and the radiation operator between them."""

from fewfield.sources.dipoles import Dipoles
from fewfield.sources.mesh import Mesh
from fewfield.sources.probe_antenna import Probe
from fewfield.sources.round_surfaces import Cylinder, Sphere
from fewfield.sources.surfaces import Box, Plane

__all__ = ["Box", "Cylinder", "Dipoles", "Mesh", "Plane", "Probe", "Sphere"]
