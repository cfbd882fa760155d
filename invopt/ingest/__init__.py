"""Files, as people save them, become typed tables."""
