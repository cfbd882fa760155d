"""The second pass, by store: repeats are dropped, returns netted and histories written."""
