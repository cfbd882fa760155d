"""Files on disk or in an object store, and what is safe to write into them."""
