"""Figures of merit of a pattern."""
