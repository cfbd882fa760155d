"""The pairs whose stock records are most worth checking against the shelf."""
