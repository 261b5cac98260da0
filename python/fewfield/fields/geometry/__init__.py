"""Directions, probe positions, scanners and polarisation."""
