"""The settings: one module a section of the TOML file."""
