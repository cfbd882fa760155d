"""Immutable runs, and the pointers that make them visible."""
