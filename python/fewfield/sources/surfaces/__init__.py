"""Surfaces that carry equivalent currents."""
