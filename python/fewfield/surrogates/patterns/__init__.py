"""Surrogates of patterns and S-parameters at fixed frequencies."""
