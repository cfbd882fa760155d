"""The settings: one class for each section of the TOML file."""
