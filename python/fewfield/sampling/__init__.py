"""Choosing each next solver run, and keeping those that are done."""
