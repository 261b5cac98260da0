"""Other programs as solvers."""
