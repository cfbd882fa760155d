"""Stock against service, and the price of a stock-out that meets a target."""
