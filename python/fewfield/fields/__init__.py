"""Near and far fields, their layouts, and measures of error."""

from fewfield.fields.antenna_array import AntennaArray
from fewfield.fields.error_measures import enl_db, error_signal_db
from fewfield.fields.far_field import FarField
from fewfield.fields.geometry.directions import Directions
from fewfield.fields.geometry.positions import Positions
from fewfield.fields.near_field import NearField

__all__ = [
    "AntennaArray",
    "Directions",
    "FarField",
    "NearField",
    "Positions",
    "enl_db",
    "error_signal_db",
]
