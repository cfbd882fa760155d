"""The published results in a browser."""
