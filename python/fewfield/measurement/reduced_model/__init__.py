"""The reduced-order model of Corre et al. (2022)."""
