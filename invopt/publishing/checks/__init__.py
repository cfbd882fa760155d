"""The guards that feeds and results pass before they are published."""
