"""Models of patterns and S-parameters over design parameters."""
