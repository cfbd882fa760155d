"""The `expected` method: exact long-run prices of (s, S) policies, and a search over them."""
