"""The dc's problem, its demand scenarios, and the evaluation of a plan on them."""
