"""Judges methods on demand that they have not seen."""
