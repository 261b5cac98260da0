"""Surfaces, dipoles and probes, and the radiation operator between them."""

from fewfield.sources.dipoles import Dipoles
from fewfield.sources.probes.probe import Probe
from fewfield.sources.surfaces.curved import Cylinder, Sphere
from fewfield.sources.surfaces.mesh import Mesh
from fewfield.sources.surfaces.rectangular import Box, Plane

__all__ = ["Box", "Cylinder", "Dipoles", "Mesh", "Plane", "Probe", "Sphere"]
