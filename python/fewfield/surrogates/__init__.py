"""Models of patterns and S-parameters over design parameters."""

from fewfield.surrogates.design import Optimum, optimize
from fewfield.surrogates.kriging import Kriging
from fewfield.surrogates.macromodel import Macromodel
from fewfield.surrogates.network_surrogate import NetworkSurrogate
from fewfield.surrogates.response import Response
from fewfield.surrogates.surrogate import Surrogate

__all__ = [
    "Kriging",
    "Macromodel",
    "NetworkSurrogate",
    "Optimum",
    "Response",
    "Surrogate",
    "optimize",
]
