"""Ways of choosing the next solve."""
