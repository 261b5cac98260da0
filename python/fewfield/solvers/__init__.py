"""Solvers that make patterns."""

from fewfield.solvers.feeds import GaussianFeed
from fewfield.solvers.nec import Wires
from fewfield.solvers.reflector import Reflector

__all__ = ["GaussianFeed", "Reflector", "Wires"]
