"""The files of CST."""
