"""How good the plans are: backtests, scores, and stock against service."""
