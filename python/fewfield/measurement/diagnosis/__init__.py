"""The excitations of an array, and its faulty elements."""
