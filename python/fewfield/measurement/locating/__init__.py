"""Finding where the antenna is, and how large, from its scan."""
