"""The `paper` method: the simulation and local search of Zhang et al. (2014)."""
