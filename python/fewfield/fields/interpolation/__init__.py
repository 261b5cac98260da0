"""Interpolation and integration over the sphere, and interpolation over frequency."""
