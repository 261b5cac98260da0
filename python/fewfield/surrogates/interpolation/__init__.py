"""Interpolants over design parameters, and the choice among them."""
