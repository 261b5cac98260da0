"""Near-field to far-field transformation by source reconstruction."""
