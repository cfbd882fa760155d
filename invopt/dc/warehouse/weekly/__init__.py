"""The weekly run's plan for a dc: from its stores' forecasts and policies to its own orders."""
