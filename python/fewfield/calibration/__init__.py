"""A wideband beam from a few directions: chapter 2 of Mutonkole (2016)."""

from fewfield.calibration.beam_model import Calibration

__all__ = ["Calibration"]
