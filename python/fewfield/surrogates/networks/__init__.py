"""Rational models of S-parameters over frequency."""
