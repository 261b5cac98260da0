"""Solvers that make patterns."""

from fewfield.solvers.nec.wires import Wires
from fewfield.solvers.reflector.antenna import Reflector
from fewfield.solvers.reflector.feeds import GaussianFeed

__all__ = ["GaussianFeed", "Reflector", "Wires"]
