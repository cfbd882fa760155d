"""Each dc's own policies, under a purchasing budget, on the model of `papers.warehouse`."""
