"""From histories to a forecast."""
