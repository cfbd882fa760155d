"""Levels for each day of the week, for items that spoil (Zhang et al. 2014, the meat model)."""
