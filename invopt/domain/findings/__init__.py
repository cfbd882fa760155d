"""What a person must be told: the `Finding`, and the catalogue of its templates."""
