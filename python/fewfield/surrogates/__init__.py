"""Models of patterns and S-parameters over design parameters."""

from fewfield.surrogates.design import Optimum, optimize
from fewfield.surrogates.kriging.predictor import Kriging
from fewfield.surrogates.networks.macromodel import Macromodel
from fewfield.surrogates.networks.network_surrogate import NetworkSurrogate
from fewfield.surrogates.patterns.surrogate import Surrogate
from fewfield.surrogates.response import Response

__all__ = [
    "Kriging",
    "Macromodel",
    "NetworkSurrogate",
    "Optimum",
    "Response",
    "Surrogate",
    "optimize",
]
