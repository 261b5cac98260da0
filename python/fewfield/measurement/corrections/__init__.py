"""Steps that take the errors of a range out of its readings."""
