"""Each dc's own policies, under a purchasing budget."""
