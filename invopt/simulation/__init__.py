"""The day-by-day store simulator, which the paper's search, the backtest and explain share."""
