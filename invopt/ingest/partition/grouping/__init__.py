"""The second pass, store by store: duplicates, returns, and the partition that is written."""
