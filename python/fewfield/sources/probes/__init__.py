"""Probes: their patterns, and their place at each reading."""
