"""Our own searches: for the cheapest plan within a budget, and for the least budget."""
