"""The uncertainty budget: the errors of a range, carried through the fit to the far field."""
