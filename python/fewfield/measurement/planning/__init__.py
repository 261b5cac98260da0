"""Where to measure: in advance, or as the scan goes."""
