"""Kriging, or Gaussian-process regression."""
