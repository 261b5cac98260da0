"""Spherical waves: their fields, and the transform of a full equiangular scan."""
