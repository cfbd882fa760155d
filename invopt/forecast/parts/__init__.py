"""The parts of a pair's forecast: its level, the sizes of its lines, and a fresh item's days."""
