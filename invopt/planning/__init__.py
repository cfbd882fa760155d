"""Each store's decisions: policies, the levels of perishables, and orders."""
