"""Cells become dates, numbers, ids and flags."""
