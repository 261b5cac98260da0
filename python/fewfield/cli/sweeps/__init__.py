"""The inputs and the runs of ``fewfield sweep``."""
