"""The dc's demand, and the verification of a plan on fresh scenarios."""
