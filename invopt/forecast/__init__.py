"""From histories to a forecast. No other package estimates demand."""
