"""The seven stages of a weekly run, which `invopt.pipeline.weekly` puts in order."""
