"""Tables whose columns are named by a header row or by the caller."""
