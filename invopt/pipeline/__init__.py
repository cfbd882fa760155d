"""The stages of the weekly pipeline, and what a person does to its results."""
