"""The papers' own models, as published."""
